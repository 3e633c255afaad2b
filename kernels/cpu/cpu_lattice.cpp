#include "kernels/cpu/cpu_lattice.hpp"

#include <functional>
#include <utility>

#include "kernels/parallel.hpp"

namespace epigrid::kernels {
namespace {

/// The spare vectors let loads overshoot, and keep planes of 2^n words out of each other's cache
/// sets.
u64 plane_stride(const Geometry& geometry) {
  return (divide_up(geometry.words(), kChunkAlignment) + 3) * kChunkAlignment;
}

/// Keeping the census's levels saves the step from counting again. It takes more memory, so the
/// largest lattices do without.
bool keeps_levels(const Plan& plan) {
  constexpr u64 kMostWords = u64{1} << 21;
  return plan.model.contact_set_count == 1 && plan.model.contact_sum_count > 0 &&
         plan.geometry.words() <= kMostWords;
}

/// If steps work in place, only selections need one.
int spare_planes(const Plan& plan) {
  return keeps_levels(plan) && plan.model.tabulated ? 1 : plan.model.plane_count;
}

int planes_for_steps(const Plan& plan) {
  return plan.model.plane_count + spare_planes(plan) + (keeps_levels(plan) ? kLevelBits : 0);
}

u64 storage_words(const Plan& plan, const ParameterSet& parameters) {
  return plane_stride(plan.geometry) *
         (u64{parameters.lagged_planes()} + parameters.ring_planes() + planes_for_steps(plan));
}

LatticeView view_of(const Plan& plan, const WordBuffer& storage) {
  const Planes all{storage.data(), plane_stride(plan.geometry)};
  const int planes = plan.model.plane_count;
  return {plan.geometry,
          nullptr,
          all,
          {all.plane(planes), all.stride},
          {keeps_levels(plan) ? all.plane(planes + spare_planes(plan)) : nullptr, all.stride}};
}

/// Adds `part` to `total` and clears it for its next use.
template <class Counts>
void collect(Counts& total, Counts& part, std::size_t size) {
  for (std::size_t i = 0; i < size; ++i) total[i] += std::exchange(part[i], 0);
}

}  // namespace

CpuLattice::CpuLattice(const Job& job, const SimdTarget& target, int threads, u32 chunk_words)
    : geometry_(job.plan->geometry),
      model_(job.plan->model),
      lagged_planes_(job.parameters->lagged_planes()),
      ring_planes_(job.parameters->ring_planes()),
      kernels_(target.kernels_for(model_.plane_count)),
      chunking_(geometry_, chunk_words),
      reach_(divide_up(u64{geometry_.pitch()} * (geometry_.radius + 1), chunk_words)),
      sleep_(model_, geometry_, chunking_.count(), reach_),
      storage_(storage_words(*job.plan, *job.parameters)),
      view_(view_of(*job.plan, storage_)),
      ring_scratch_{view_.now.plane(planes_for_steps(*job.plan)), view_.now.stride},
      lagged_{ring_scratch_.plane(ring_planes_), view_.now.stride},
      counted_(chunking_.count()),
      hazards_(model_.rule_count),
      rules_(model_, geometry_) {
  view_.model = &model_;
  for (int thread = 0; thread < threads; ++thread) {
    workers_.push_back({Staging(geometry_, chunk_words)});
  }
}

double CpuLattice::memory_needed(const Plan& plan, const ParameterSet& parameters, int threads,
                                 u32 chunk_words) {
  const u64 staging = Staging::words_needed(plan.geometry, chunk_words);
  return static_cast<double>((storage_words(plan, parameters) + threads * staging) * sizeof(u32));
}

/// Calls `body(first, end, worker)` for runs of chunks that together hold the rows of `area`.
template <class Body>
void CpuLattice::for_runs(const Rectangle& area, const Body& body) {
  constexpr u64 kRunsPerThread = 4;
  if (chunking_.count() == 1) return body(0, 1, workers_[0]);
  const u64 pitch = geometry_.pitch();
  const u64 first = chunking_.index_of(area.y * pitch);
  const u64 count = chunking_.index_of((u64{area.y} + area.height) * pitch - 1) + 1 - first;
  const u64 runs = workers_.size() == 1 ? 1 : std::min(count, kRunsPerThread * workers_.size());
  // Runs get shorter towards the end, so that threads of unequal speed finish together.
  const auto start_of = [&](u64 run) {
    return first + run + (count - runs) * run * (2 * runs - run) / (runs * runs);
  };
  parallel_for(runs, static_cast<int>(workers_.size()), [&](u64 run, int thread) {
    body(start_of(run), start_of(run + 1), workers_[thread]);
  });
}

template <class Body>
void CpuLattice::for_chunks(const Rectangle& area, const Body& body) {
  for_runs(area, [&](u64 first, u64 end, Worker& worker) {
    for (u64 i = first; i < end; ++i) body(chunking_.at(i), worker);
  });
}

bool CpuLattice::suits(const Job& job) const {
  return (job.plan == plan_ || job.plan->model == model_) &&
         job.pulses().lag_slots() <= lagged_planes_ &&
         (ring_planes_ != 0 || ring_passes(job.pulses()) == 0);
}

void CpuLattice::begin(const Job& job, Record& record) {
  plan_ = job.plan;
  parameters_ = job.parameters;
  record_ = &record;
  policy_ = &job.pulses();
  sleep_.wake_all();
}

void CpuLattice::count_chunk(const LatticeView& view, u64 index, Worker& worker) {
  sleep_.take_census(index, worker.census, [&] {
    kernels_.take_census(view, chunking_.at(index), worker.staging, worker.census);
  });
}

void CpuLattice::copy_map() {
  std::fill_n(view_.now.words, view_.now.stride * model_.plane_count, 0);
  plan_->map.copy_to(geometry_, view_.now);
}

void CpuLattice::begin_placement(int compartment) {
  selections_ = {placement_selection(geometry_, compartment,
                                     parameters_->initial_counts[compartment],
                                     stream(Purpose::kPlacement))};
}

void CpuLattice::apply_patches() {
  for (const Patch& patch : plan_->patches) kernels_.paint(view_, patch.area, patch.compartment);
}

void CpuLattice::take_census() {
  for_runs(geometry_.whole(), [&](u64 first, u64 end, Worker& worker) {
    for (u64 i = first; i < end; ++i) {
      if (std::exchange(counted_[i], 0) == 0) count_chunk(view_, i, worker);
    }
  });
  census_.counts = {};
  std::fill_n(census_.contacts.begin(), model_.contact_sum_count, 0);
  for (Worker& worker : workers_) {
    collect(census_.counts, worker.census.counts, model_.compartment_count);
    collect(census_.contacts, worker.census.contacts, model_.contact_sum_count);
  }
  census_.fill_first_compartment(model_, geometry_.cells());
}

void CpuLattice::end_step() {
  over_ = observe(model_, plan_->schedule, census_, record_->outcome, record_->series.data());
}

void CpuLattice::fill_rules(u32 step) {
  const ModelTables& model = model_;
  const double* rates = parameters_->rates.at(step);
  for (int r = 0; r < model.rule_count; ++r) {
    const Rule& rule = model.rules[r];
    hazards_[r] = hazard_of(model, geometry_, rule, rates[rule.rate], census_);
  }
  rules_.assign(hazards_, census_);
}

void CpuLattice::advance(const Due& due) {
  Outcome& outcome = record_->outcome;
  const bool census_follows = !due.pulses;
  fill_rules(outcome.steps);
  const ChunkStep step{&rules_, stream(Purpose::kTransition)};
  LatticeView after = view_;
  if (!view_.steps_in_place()) std::swap(after.now, after.spare);
  // The census trails the step by enough chunks to see only new rows, and finds them in the cache.
  // The ends of a run border on other threads' rows, so they wait for `take_census`.
  sleep_.plan_step();
  for_runs(geometry_.whole(), [&](u64 first, u64 end, Worker& worker) {
    for (u64 i = first; i < end; ++i) {
      const Chunk chunk = chunking_.at(i);
      if (!sleep_.sleeps(i))
        kernels_.advance(view_, step, chunk, worker.staging, worker.step_counts);
      if (census_follows && i >= first + 2 * reach_ && chunk.size == chunking_.chunk_words()) {
        count_chunk(after, i - reach_, worker);
        counted_[i - reach_] = 1;
      }
    }
  });
  view_ = after;
  for (Worker& worker : workers_) {
    const StepCounts counts = std::exchange(worker.step_counts, {});
    outcome.infections += counts.infections;
    outcome.scaled_updates += counts.scaled_updates;
  }
  ++outcome.steps;
}

void CpuLattice::select_and_move() {
  for (Selection& selection : selections_) {
    while (!selection.finished) {
      for_chunks(selection.area, [&](const Chunk& chunk, Worker& worker) {
        kernels_.select(view_, selection, chunk, worker.digit_counts);
      });
      DigitCounts counts{};
      for (Worker& worker : workers_) collect(counts, worker.digit_counts, counts.size());
      selection.narrow(counts);
    }
    if (selection.stream.purpose == Purpose::kDoseOrder) record_->outcome.doses += selection.chosen;
  }
}

u64 CpuLattice::mark_infected_in(u32* plane) {
  for_chunks(geometry_.whole(), [&](const Chunk& chunk, Worker& worker) {
    worker.infected += kernels_.mark_infected(view_, chunk, plane);
  });
  u64 total = 0;
  for (Worker& worker : workers_) total += std::exchange(worker.infected, 0);
  return total;
}

void CpuLattice::mark_infected() {
  const Outcome& outcome = record_->outcome;
  if (policy_->keeps_infected_at(outcome.steps))
    mark_infected_in(lagged_.plane(policy_->slot_of(outcome.steps)));
  if (!policy_->pulses_at(outcome.steps)) return;
  sleep_.wake_all();
  // The selections that follow need this plane only when it has been read.
  doses_ = policy_->doses_due(mark_infected_in(view_.spare.plane(0)), outcome.peak_infected,
                              outcome.doses);
}

u32* CpuLattice::infected_aimed_at() const {
  return policy_->delay == 0
             ? view_.spare.plane(0)
             : lagged_.plane(policy_->slot_of(policy_->lagged_step(record_->outcome.steps)));
}

void CpuLattice::widen_ring(u32 pass) {
  const Geometry geometry = geometry_;
  const RingPass ring(*policy_, pass, infected_aimed_at(), ring_scratch_);
  parallel_for(geometry.height, static_cast<int>(workers_.size()), [&](u64 y, int /*thread*/) {
    for (u32 column = 0; column < geometry.pitch(); ++column) ring.widen(geometry, y, column);
  });
  view_.ring = ring_scratch_.plane(kRingPlane);
}

void CpuLattice::count_regions() {
  const u32 regions = policy_->regions();
  const u32* const infected = infected_aimed_at();
  for (Worker& worker : workers_) worker.infected_by_region.resize(regions);
  for_chunks(geometry_.whole(), [&](const Chunk& chunk, Worker& worker) {
    kernels_.count_by_region(geometry_, *policy_, chunk, infected,
                             worker.infected_by_region.data());
  });
  by_region_.assign(2 * regions, 0);  // The second half is the strategy's scratch.
  for (Worker& worker : workers_) collect(by_region_, worker.infected_by_region, regions);
}

void CpuLattice::allot_doses() {
  const Regions regions{by_region_.data(), by_region_.data() + by_region_.size() / 2,
                        policy_->regions()};
  const u32 chosen = Strategies::allot(*policy_, OneThread{}, doses_, regions);
  const auto give = [&](u32 region, u64 doses) {
    selections_.push_back(
        dose_selection(geometry_, *policy_, region, doses, stream(Purpose::kDoseOrder)));
  };
  selections_.clear();
  if (chosen != kEveryRegion) return give(chosen, doses_);
  for (u32 region = 0; region < regions.size; ++region) {
    if (regions.counts[region] != 0) give(region, regions.counts[region]);
  }
}

}  // namespace epigrid::kernels
