#include "host/store/checkpoint_format.hpp"

#include <bit>
#include <cmath>
#include <cstring>

#include "host/scenario/vary/draws.hpp"
#include "host/store/measured_format.hpp"

namespace epigrid::host {
namespace {

using kernels::u32;
using kernels::u64;

static_assert(std::endian::native == std::endian::little,
              "checkpoints hold bit planes as little-endian words");

/// A flag that is added to the steps of an outcome whose infection-free spells follow. Format 1 has
/// none.
constexpr u64 kWithFreeSpells = u64{1} << 32;

void put(Encoder& out, const kernels::Outcome& outcome) {
  for (const u64 value :
       {outcome.doses, outcome.infections, outcome.scaled_updates, outcome.peak_infected,
        u64{outcome.peak_step}, u64{outcome.extinction_step}, outcome.steps + kWithFreeSpells,
        u64{outcome.earlier_free_steps}, u64{outcome.free_since + 1}}) {
    out.whole(value);
  }
  for (const u64 count : outcome.final_counts) out.whole(count);
}

kernels::Outcome take_outcome(Decoder& in) {
  const auto step = [&] { return static_cast<u32>(in.whole(kernels::kNever)); };
  kernels::Outcome outcome{in.whole(), in.whole(), in.whole(), in.whole(), step(), step()};
  const u64 steps = in.whole(2 * kWithFreeSpells - 1);
  outcome.steps = static_cast<u32>(steps);
  if (steps >= kWithFreeSpells) {
    outcome.earlier_free_steps = step();
    outcome.free_since = step() - 1;  // So that kNever takes one byte.
  } else if (outcome.extinction_step != kernels::kNever) {
    outcome.earlier_free_steps = kUnknownFreeSteps;
  }
  for (u64& count : outcome.final_counts) count = in.whole();
  return outcome;
}

void put(Encoder& out, const Animation& animation) {
  out.whole(animation.size());
  for (const auto& [step, frame] : animation) {
    out.whole(step);
    out.text(frame);
  }
}

Animation take_animation(Decoder& in) {
  Animation animation;
  for (std::size_t left = in.count(); left > 0; --left) {
    std::string& frame = animation[in.whole(kernels::kMaxSteps)];
    frame = in.text();
  }
  return animation;
}

PolicyResults take_policy(Decoder& in) {
  PolicyResults policy{std::string(in.text())};
  for (std::size_t left = in.count(); left > 0; --left) {
    policy.done.push_back(in.whole(1) == 1);
    policy.outcomes.push_back(policy.done.back() ? take_outcome(in) : kernels::Outcome());
  }
  const u64 done = std::count(policy.done.begin(), policy.done.end(), true);
  policy.series = take_distributions(in);
  if (!policy.series.empty() && policy.series.front().count() != done)
    throw CorruptData("its counts do not add up");
  policy.animation = take_animation(in);
  return policy;
}

void put(Encoder& out, const ScenarioTraits& traits) {
  if (traits.policies.empty()) return;
  for (const bool flag : {traits.imports, traits.ends_when_free}) out.whole(flag ? 1 : 0);
  for (const PolicyTraits& policy : traits.policies) {
    for (const u64 value : {u64{policy.doses_expected}, u64{policy.preventive},
                            u64{policy.last_step}, policy.trigger})
      out.whole(value);
  }
}

ScenarioTraits take_traits(Decoder& in, std::size_t policies) {
  if (in.at_end()) return {};
  ScenarioTraits traits{in.whole(1) == 1, in.whole(1) == 1};
  while (traits.policies.size() < policies)
    traits.policies.push_back({in.whole(1) == 1, in.whole(1) == 1,
                               static_cast<u32>(in.whole(kernels::kNever)), in.whole()});
  return traits;
}

u64 max_individuals(const kernels::Plan& plan) {
  return plan.geometry.cells() * (plan.counts ? kernels::kMaxHeadsPerCell : 1);
}

std::size_t rows_so_far(const kernels::Plan& plan, const kernels::Outcome& outcome) {
  return std::min(plan.schedule.record_count(),
                  plan.schedule.record_at_or_after(outcome.steps + 1));
}

std::size_t recorded_so_far(const kernels::Plan& plan, const kernels::Outcome& outcome) {
  return rows_so_far(plan, outcome) * plan.model.inhabited_compartments();
}

/// The counts by group that have been recorded so far.
template <class Series>
auto groups_so_far(const kernels::Plan& plan, const kernels::Outcome& outcome, Series& series) {
  const std::size_t of_all =
      std::size_t{plan.schedule.record_count()} * plan.model.inhabited_compartments();
  return std::span(series).subspan(
      of_all,
      plan.model.has_groups() ? recorded_so_far(plan, outcome) * plan.model.group_count : 0);
}

void take_job_totals(Decoder& in, const kernels::Plan& plan, kernels::Record& record) {
  const std::span<u64> flows(record.flows.data(),
                             rows_so_far(plan, record.outcome) * plan.tally_shape().flow_columns());
  // Formats 1 and 2 end here, and their scenarios have no tallies and no maps.
  if (in.at_end() && record.tallies.empty() && !plan.maps_arrivals) {
    std::ranges::fill(flows, kernels::kUnknownFlow);
    return;
  }
  for (u64& total : flows) total = in.whole();
  for (u64& tally : record.tallies) tally = in.whole();
  for (u64& count : groups_so_far(plan, record.outcome, record.series))
    count = in.whole(max_individuals(plan));
  decode_planes(in, plan.layout(), record.arrivals.planes(plan.plane_words()),
                plan.arrival_planes());
}

}  // namespace

std::uint32_t Manifest::identity() const { return checksum(encode({settings, grid, {}})); }

std::uint64_t draws_in(const Manifest& manifest) {
  const auto setting = manifest.settings.find(Draws::kSetting);
  return setting != manifest.settings.end() ? std::strtoull(setting->second.c_str(), nullptr, 10)
                                            : 0;
}

std::string encode(const Manifest& manifest) {
  Encoder out;
  out.whole(manifest.settings.size());
  for (const auto& [key, value] : manifest.settings) {
    out.text(key);
    out.text(value);
  }
  out.whole(manifest.grid.axes.size());
  for (const Axis& axis : manifest.grid.axes) {
    out.text(axis.key);
    out.whole(axis.values.size());
    for (const std::string& value : axis.values) out.text(value);
  }
  out.whole(manifest.shard.count);
  out.whole(manifest.shard.index);
  return std::move(out.bytes);
}

Manifest decode_manifest(std::string_view bytes) {
  Decoder in(bytes);
  Manifest manifest;
  for (std::size_t left = in.count(); left > 0; --left) {
    std::string& value = manifest.settings[std::string(in.text())];
    value = in.text();
  }
  const bool is_list = manifest.settings.contains(kListSetting);
  for (std::size_t left = in.count(); left > 0; --left) {
    manifest.grid.is_list = is_list;
    Axis& axis = manifest.grid.axes.emplace_back(Axis{std::string(in.text()), {}});
    for (std::size_t values = in.count(); values > 0; --values) axis.values.emplace_back(in.text());
    if (manifest.grid.points() == 0 || manifest.grid.points() > UINT32_MAX ||
        (is_list && axis.values.size() != manifest.grid.points()))
      throw CorruptData("its sweep has no possible size");
  }
  manifest.shard.count = in.whole(UINT32_MAX);
  manifest.shard.index = in.whole(UINT32_MAX);
  if (manifest.shard.index >= manifest.shard.count) throw CorruptData("its shard does not exist");
  in.require_end();
  return manifest;
}

std::string encode(const Results& results) {
  Encoder out;
  out.real(results.dt);
  out.whole(results.cells);
  out.real(results.total_seconds);
  out.text(results.backend);
  out.text(results.hardware);
  out.whole(results.policies.size());
  for (const PolicyResults& policy : results.policies) {
    out.text(policy.name);
    out.whole(policy.outcomes.size());
    for (std::size_t r = 0; r < policy.outcomes.size(); ++r) {
      out.whole(policy.done[r] ? 1 : 0);
      if (policy.done[r]) put(out, policy.outcomes[r]);
    }
    put_distributions(out, policy.series);
    put(out, policy.animation);
  }
  put(out, results.traits);
  // Results that lack traits are of format 1, and have no measures either.
  if (!results.traits.policies.empty()) put_measured(out, results);
  if (results.population) put_count_totals(out, results);
  put_predictions(out, results);
  return std::move(out.bytes);
}

Results decode_results(std::string_view bytes) {
  Decoder in(bytes);
  Results results;
  results.dt = in.real();
  results.cells = in.whole();
  results.total_seconds = in.real();
  results.backend = in.text();
  results.hardware = in.text();
  for (std::size_t left = in.count(); left > 0; --left) {
    results.policies.push_back(take_policy(in));
    if (results.policies.back().outcomes.size() != results.replicates())
      throw CorruptData("its policies differ in size");
  }
  results.traits = take_traits(in, results.policies.size());
  if (!in.at_end()) take_measured(in, results);
  while (!in.at_end()) {
    const u64 first = in.whole();
    first == kPredictionsMark ? take_predictions(in, results)
                              : take_count_totals(first, in, results);
  }
  if (results.policies.empty() || results.replicates() == 0 || !(results.dt > 0) ||
      !std::isfinite(results.dt + results.total_seconds)) {
    throw CorruptData("it describes no ensemble");
  }
  return results;
}

std::string encode(const kernels::Outcome& outcome) {
  Encoder out;
  put(out, outcome);
  return std::move(out.bytes);
}

kernels::Outcome decode_outcome(std::string_view bytes) {
  Decoder in(bytes);
  const kernels::Outcome outcome = take_outcome(in);
  in.require_end();
  return outcome;
}

std::string encode(const kernels::Plan& plan, const kernels::Record& record,
                   const Animation& animation) {
  Encoder out;
  put(out, record.outcome);
  for (std::size_t i = 0; i < recorded_so_far(plan, record.outcome); ++i)
    out.whole(record.series[i]);
  put(out, animation);
  return std::move(out.bytes);
}

void put_job_totals(const Put& put, const kernels::Plan& plan, const kernels::Record& record) {
  Encoder out;
  for (std::size_t i = 0; i < rows_so_far(plan, record.outcome) * plan.tally_shape().flow_columns();
       ++i)
    out.whole(record.flows[i]);
  for (const u64 tally : record.tallies) out.whole(tally);
  for (const u64 count : groups_so_far(plan, record.outcome, record.series)) out.whole(count);
  put(out.bytes);
  put(bytes_of(record.arrivals.words));
}

void decode_job_state(std::string_view bytes, const kernels::Job& job,
                      const kernels::JobState& state, Animation& animation) {
  const kernels::Plan& plan = *job.plan;
  Decoder in(bytes);
  kernels::Record& record = state.record;
  record.outcome = take_outcome(in);
  if (record.outcome.steps > plan.schedule.steps) throw CorruptData("it is past the last step");
  for (std::size_t i = 0; i < recorded_so_far(plan, record.outcome); ++i)
    record.series[i] = in.whole(max_individuals(plan));
  animation = take_animation(in);
  decode_planes(in, plan.layout(), state.lattice, plan.state_planes());
  decode_planes(in, plan.layout(), state.extra, job.extra_planes());
  take_job_totals(in, plan, record);
  in.require_end();
}

void put_planes(const Put& put, const kernels::PlaneLayout& layout, const kernels::Planes& planes,
                std::size_t count) {
  for (std::size_t p = 0; p < count; ++p)
    put({reinterpret_cast<const char*>(planes.plane(p)), layout.words() * sizeof(u32)});
}

void decode_planes(Decoder& decoder, const kernels::PlaneLayout& layout,
                   const kernels::Planes& planes, std::size_t count) {
  for (std::size_t p = 0; p < count; ++p) {
    const std::string_view bytes = decoder.raw(layout.words() * sizeof(u32));
    std::memcpy(planes.plane(p), bytes.data(), bytes.size());
    if (layout.holds_counts) continue;
    const kernels::Geometry& geometry = layout.geometry;
    // The kernels rely on padding being 0. A slot that was not in use holds anything.
    for (u64 last = geometry.pitch() - 1; last < geometry.words(); last += geometry.pitch())
      planes.plane(p)[last] &= kernels::low_bits(geometry.tail_cells());
  }
}

}  // namespace epigrid::host
