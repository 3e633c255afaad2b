#include "host/studies/optimize/optimize_result.hpp"

#include <array>
#include <cmath>

namespace epigrid::host {
namespace {

using Status = analysis::Race::Status;

constexpr std::array kStatusNames{"best", "tied", "worse", "breaks_limit", "refused"};

Status status_named(const std::string& name) {
  const auto* const found = std::ranges::find(kStatusNames, name);
  if (found == kStatusNames.end())
    throw InputError("candidates.csv has the unknown status " + name);
  return static_cast<Status>(found - kStatusNames.begin());
}

analysis::MeanEstimate estimate_from(const Json& json) {
  const auto number = [&](const char* key) { return optional_number(json.at(key)).value_or(NAN); };
  return estimate_of(number("mean"), number("ci_low"), number("ci_high"));
}

void write_candidates(RowSink& rows, const OptimizeResult& result) {
  rows.header(kCandidatesTable.header({result.keys(), result.quantities()}));
  const auto put = [&](const analysis::MeanEstimate& estimate) {
    rows.number(estimate.mean).number(estimate.low()).number(estimate.high());
  };
  for (std::size_t c = 0; c < result.candidates.size(); ++c) {
    for (const Column& key : result.values)
      key.text.empty() ? rows.number(key.numbers[c]) : rows.text(key.text[c]);
    const RankedCandidate& candidate = result.candidates[c];
    rows.text(name_of(candidate.status)).count(candidate.replicates);
    std::ranges::for_each(candidate.means, put);
    put(candidate.above_best);
    rows.end_row();
  }
}

void read_candidates(OptimizeResult& result, const std::vector<std::string>& keys,
                     const std::filesystem::path& folder) {
  const std::vector<std::string> quantities = result.quantities();
  RowReader row(kCandidatesTable, folder, kCandidatesTable.header({keys, quantities}));
  result.values.assign(row.columns().begin(), row.columns().begin() + std::ssize(keys));
  const auto take = [&] {
    const auto [mean, low, high] = std::array{row.number(), row.number(), row.number()};
    return estimate_of(mean, low, high);
  };
  while (row.next_row()) {
    row.skip(keys.size());
    RankedCandidate candidate{status_named(row.text()), static_cast<std::uint64_t>(row.number())};
    while (candidate.means.size() < quantities.size()) candidate.means.push_back(take());
    candidate.above_best = take();
    result.candidates.push_back(std::move(candidate));
  }
}

}  // namespace

const TableSpec kCandidatesTable{
    "candidates",
    {{{"*"}},
     {{"status", ColumnType::kText}, {"replicates", ColumnType::kInteger}},
     {{"*_mean"}, {"*_ci_low"}, {"*_ci_high"}},
     {{"above_best"}, {"above_best_ci_low"}, {"above_best_ci_high"}}},
    "candidate"};

const char* name_of(Status status) { return kStatusNames.at(static_cast<std::size_t>(status)); }

analysis::MeanEstimate estimate_of(double mean, double low, double high) {
  if (std::isnan(mean)) return {};
  return {
      1, mean, {}, std::isnan(low) ? std::nullopt : std::optional(analysis::Interval{low, high})};
}

std::vector<std::string> OptimizeResult::keys() const {
  std::vector<std::string> names(values.size());
  std::ranges::transform(values, names.begin(), &Column::name);
  return names;
}

std::vector<std::string> OptimizeResult::quantities() const {
  std::vector<std::string> names{objective};
  const auto add = [&](const std::string& name) {
    if (std::ranges::count(names, name) == 0) names.push_back(name);
  };
  for (const Constraint& constraint : constraints) add(constraint.quantity);
  add(resource);
  return names;
}

std::size_t OptimizeResult::index_of(const std::string& quantity) const {
  const std::vector<std::string> names = quantities();
  return std::ranges::find(names, quantity) - names.begin();
}

std::vector<ResultTable> OptimizeResult::tables() const {
  return {{&kCandidatesTable, [this](RowSink& rows) { write_candidates(rows, *this); }}};
}

Json OptimizeResult::own_json() const {
  Json summary{{"policy", policy},
               {"keys", keys()},
               {"objective", objective},
               {"resource", resource},
               {"limits", Json::array()},
               {"replicates", replicates},
               {"replicates_asked", replicates_asked},
               {"settled", is_settled},
               {"unfinished", is_unfinished},
               {"draws", draws},
               {"candidates", candidates.size()},
               {"tied", count_with(Status::kTied)},
               {"best", nullptr},
               {"on_edge", Json::object()},
               {"confirmation", Json::array()}};
  for (const auto& [quantity, is_upper, bound] : constraints)
    summary["limits"].push_back(
        {{"metric", quantity}, {"relation", is_upper ? "<=" : ">="}, {"bound", bound}});
  for (std::size_t k = 0; k < best.size(); ++k) {
    const Json parsed = Json::parse(best[k], nullptr, false);
    summary["best"][values[k].name] = parsed.is_discarded() ? Json(best[k]) : parsed;
  }
  for (const auto& [key, edge] : on_edge) summary["on_edge"][key] = edge;
  const std::vector<std::string> names = quantities();
  for (const auto& [name, means, gain] : confirmation) {
    Json entry{{"name", name}};
    for (std::size_t q = 0; q < names.size(); ++q)
      entry["means"][names[q]] = with_interval(means[q]);
    entry["gain"] = gain ? with_interval(*gain) : Json();
    summary["confirmation"].push_back(entry);
  }
  if (forecast_from > 0) summary["forecast_from"] = forecast_from;
  return summary;
}

void OptimizeResult::from_json(const Json& summary, const std::filesystem::path& folder) {
  policy = summary.at("policy");
  objective = summary.at("objective");
  resource = summary.at("resource");
  for (const Json& limit : summary.at("limits"))
    constraints.push_back({limit.at("metric"), limit.at("relation") == "<=", limit.at("bound")});
  replicates = summary.at("replicates");
  // Release 0.1 stored none of these three.
  replicates_asked = summary.value("replicates_asked", replicates);
  is_settled = summary.value("settled", true);
  is_unfinished = summary.value("unfinished", false);
  draws = summary.at("draws");
  forecast_from = summary.value("forecast_from", 0.0);
  for (const Json& value : summary.at("best"))
    best.push_back(value.is_string() ? value.get<std::string>() : value.dump());
  if (has_best()) best_scenario_file = kBestScenarioName;
  for (const auto& entry : summary.at("on_edge").items())
    on_edge.emplace_back(entry.key(), entry.value());
  for (const Json& entry : summary.at("confirmation")) {
    ConfirmedPolicy& confirmed = confirmation.emplace_back(ConfirmedPolicy{entry.at("name")});
    for (const std::string& name : quantities())
      confirmed.means.push_back(estimate_from(entry.at("means").at(name)));
    if (!entry.at("gain").is_null()) confirmed.gain = estimate_from(entry.at("gain"));
  }
  read_candidates(*this, summary.at("keys"), folder);
}

}  // namespace epigrid::host
