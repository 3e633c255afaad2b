#include "host/store/measured_format.hpp"

#include <algorithm>
#include <cstring>

namespace epigrid::host {
namespace {

void put_numbers(Encoder& out, const CellNumbers& numbers) {
  out.whole(numbers.planes().size());
  for (const CellNumbers::Plane& plane : numbers.planes()) out.text(bytes_of(plane));
}

CellNumbers take_numbers(Decoder& in) {
  std::vector<CellNumbers::Plane> planes(in.whole(CellNumbers::kMaxPlanes));
  for (CellNumbers::Plane& plane : planes) {
    const std::string_view bytes = in.text();
    if (bytes.empty() || bytes.size() % sizeof(std::uint32_t) != 0)
      throw CorruptData("a map is cut short");
    plane.resize(bytes.size() / sizeof(std::uint32_t));
    std::memcpy(plane.data(), bytes.data(), bytes.size());
  }
  return CellNumbers(std::move(planes));
}

void take_measured_policy(Decoder& in, std::size_t measures, PolicyTraits& traits,
                          PolicyResults& policy) {
  traits.is_simple = in.whole(1) == 1;
  traits.only_doses = in.whole(1) == 1;
  traits.expected_measures.resize(in.whole(measures));
  for (std::uint32_t& measure : traits.expected_measures) measure = in.whole(measures - 1);
  while (policy.measured.size() < measures) {
    std::vector<double>& values = policy.measured.emplace_back();
    for (const bool done : policy.done) values.push_back(done ? in.real() : 0);
  }
  policy.flows = take_distributions(in);
  if (!policy.flows.empty() && policy.flows.front().count() > std::ranges::count(policy.done, true))
    throw CorruptData("its counts do not add up");
  policy.arrivals = {take_numbers(in), take_numbers(in)};
  const std::vector<CellNumbers::Plane>& infected = policy.arrivals.infected.planes();
  if (!policy.arrivals.fits(infected.empty() ? 0 : infected.front().size()))
    throw CorruptData("its maps differ in size");
}

}  // namespace

void put_distributions(Encoder& out, const DistributionSeries& distributions) {
  out.whole(distributions.size());
  // A distribution that stands for many rows is encoded once for all but the first.
  std::map<std::size_t, std::string> repeated;
  for (std::size_t i = 0, seen = 0; i < distributions.size(); ++i) {
    const auto put_into = [&](Encoder& encoder) {
      const std::vector<std::uint64_t> numbers = distributions[i].to_numbers();
      encoder.whole(numbers.size());
      for (const std::uint64_t number : numbers) encoder.whole(number);
    };
    const std::size_t stored = distributions.stored_index(i);
    if (stored == seen) {
      put_into(out);
      ++seen;
      continue;
    }
    std::string& bytes = repeated[stored];
    if (bytes.empty()) {
      Encoder once;
      put_into(once);
      bytes = std::move(once.bytes);
    }
    out.bytes += bytes;
  }
}

DistributionSeries take_distributions(Decoder& in) {
  std::vector<analysis::CountDistribution> all;
  std::vector<std::uint64_t> numbers;
  for (std::size_t left = in.count(); left > 0; --left) {
    numbers.resize(in.count());
    for (std::uint64_t& number : numbers) number = in.whole();
    std::optional<analysis::CountDistribution> counts =
        analysis::CountDistribution::from_numbers(numbers);
    if (!counts || (!all.empty() && counts->count() != all.front().count()))
      throw CorruptData("its counts do not add up");
    all.push_back(std::move(*counts));
  }
  return DistributionSeries(std::move(all));
}

void put_measured(Encoder& out, const Results& results) {
  out.text(results.measures.objective);
  out.whole(results.measures.all.size());
  for (const Measure& measure : results.measures.all) {
    out.text(measure.name);
    out.whole(static_cast<std::uint64_t>(measure.kind));
  }
  for (const PolicyResults& policy : results.policies) {
    const PolicyTraits& traits = results.policy_traits(policy);
    for (const bool flag : {traits.is_simple, traits.only_doses}) out.whole(flag ? 1 : 0);
    out.whole(traits.expected_measures.size());
    for (const std::uint32_t measure : traits.expected_measures) out.whole(measure);
    for (const std::vector<double>& values : policy.measured) {
      for (std::size_t r = 0; r < values.size(); ++r) {
        if (policy.done[r]) out.real(values[r]);
      }
    }
    put_distributions(out, policy.flows);
    put_numbers(out, policy.arrivals.infected);
    put_numbers(out, policy.arrivals.steps);
  }
}

void take_measured(Decoder& in, Results& results) {
  results.measures.objective = in.text();
  for (std::size_t left = in.count(); left > 0; --left) {
    results.measures.all.push_back(
        {std::string(in.text()), static_cast<Measure::Kind>(in.whole(
                                     static_cast<std::uint64_t>(Measure::Kind::kWaiting)))});
  }
  for (std::size_t p = 0; p < results.policies.size(); ++p)
    take_measured_policy(in, results.measures.all.size(), results.traits.policies[p],
                         results.policies[p]);
}

void put_count_totals(Encoder& out, const Results& results) {
  out.whole(*results.population);
  for (const PolicyResults& policy : results.policies) put_numbers(out, policy.arrivals.infections);
}

void take_count_totals(std::uint64_t population, Decoder& in, Results& results) {
  results.population = population;
  for (PolicyResults& policy : results.policies) {
    ArrivalSums& sums = policy.arrivals;
    sums.infections = take_numbers(in);
    if (!sums.fits(sums.infected.planes().empty() ? 0 : sums.infected.planes().front().size()))
      throw CorruptData("its maps differ in size");
  }
}

void put_predictions(Encoder& out, const Results& results) {
  if (std::ranges::all_of(results.policies,
                          [](const PolicyResults& policy) { return policy.predictions.empty(); }))
    return;
  out.whole(kPredictionsMark);
  for (const PolicyResults& policy : results.policies) {
    for (const auto& [replicate, predictions] : policy.predictions) {
      out.whole(predictions.size());
      for (const auto& [mean, spread] : predictions) {
        out.real(mean);
        out.real(spread);
      }
    }
  }
}

void take_predictions(Decoder& in, Results& results) {
  for (PolicyResults& policy : results.policies) {
    for (std::uint32_t replicate = 0; replicate < policy.done.size(); ++replicate) {
      for (std::size_t left = policy.done[replicate] ? in.count() : 0; left > 0; --left)
        policy.predictions[replicate].push_back({in.real(), in.real()});
    }
  }
}

}  // namespace epigrid::host
