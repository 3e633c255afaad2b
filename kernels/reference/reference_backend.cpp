#include "kernels/reference/reference_backend.hpp"

#include "kernels/parallel.hpp"
#include "kernels/reference/plain_counts.hpp"
#include "kernels/reference/plain_lattice.hpp"

namespace epigrid::kernels {
namespace {

/// Moves a job between its lattice and the store, in either direction.
void exchange_state(const Job& job, PlainReplicate& lattice, Record& record, StateStore& store,
                    bool load) {
  Snapshot cells = lattice.snapshot();
  Snapshot extra = lattice.extra();
  const JobState state{record, cells.planes(job.plan->plane_words()),
                       extra.planes(job.plan->plane_words())};
  record.arrivals = lattice.arrivals();
  if (!load) return store.save(job, state);
  store.load(job, state);
  lattice.restore(cells, extra);
}

void record_row(const Plan& plan, u64 row, const std::vector<u64>& by_group, Record& record) {
  const int compartments = plan.model.inhabited_compartments();
  std::copy_n(record.outcome.final_counts.begin(), compartments,
              &record.series[row * compartments]);
  std::ranges::copy(by_group,
                    record.series.end() - (plan.schedule.record_count() - row) * by_group.size());
  const Tallies tallies = record.view(plan).tallies;
  u64* flow = &record.flows[row * tallies.shape.flow_columns()];
  *flow = record.outcome.infections;
  for (u32 f = 0; f < tallies.shape.flows; ++f) *++flow = tallies.flow(f);
  for (u32 a = 0; a < tallies.shape.actions; ++a) *++flow = tallies.given(a);
  for (u32 i = 0; i < tallies.shape.stratified; ++i) *++flow = tallies.in_stratum(0, i);
}

template <class Lattice>
void run_plain_job(const Job& job, const Hooks& hooks) {
  const Plan& plan = *job.plan;
  const Schedule& schedule = plan.schedule;
  SaveWatch watch(hooks);
  Record record = Record::blank(job);
  Lattice lattice(job, record);
  Outcome& outcome = record.outcome;
  const bool resumed = hooks.resumes(job);
  if (resumed) exchange_state(job, lattice, record, *hooks.states, true);
  const u32 first = outcome.steps;
  hooks.report(first);
  bool stopped = false;

  for (u32 step = first; step <= schedule.steps; ++step) {
    const bool is_new = step > first || !resumed;
    if (step > first) {
      hooks.report(1);
      lattice.count_scaling();
      if (!stopped) lattice.advance();
    }
    if (!stopped && is_new) lattice.act();
    if (!stopped && is_new && plan.zone_row_at(step) != 0)
      lattice.count_zones(plan.zone_row_at(step));
    if (!stopped) {
      outcome.final_counts = lattice.shown_counts();
      const u64 infected = sum_over(outcome.final_counts.data(), plan.model.infected.members);
      if (infected > outcome.peak_infected) {
        outcome.peak_infected = infected;
        outcome.peak_step = step;
      }
      const bool is_extinct = infected == 0 && !lattice.awaits_import();
      if (is_extinct) outcome.extinction_step = std::min(outcome.extinction_step, step);
      if (infected > 0 && outcome.free_since != kNever)
        outcome.earlier_free_steps += step - outcome.free_since;
      outcome.free_since = infected == 0 ? std::min(outcome.free_since, step) : kNever;
      stopped = is_extinct && schedule.stop_at_extinction;
    }
    if (is_new) lattice.watch({outcome.final_counts}, step);
    if (step % schedule.record_every == 0 || step == schedule.steps)
      record_row(plan, divide_up(step, schedule.record_every), lattice.counts_by_group(), record);
    const auto snapshot = std::find(plan.snapshot_steps.begin(), plan.snapshot_steps.end(), step);
    if (snapshot != plan.snapshot_steps.end() && job.takes_snapshots) {
      hooks.on_snapshot(job, snapshot - plan.snapshot_steps.begin(),
                        lattice.snapshot().planes(plan.plane_words()));
    }
    if (step == hooks.step_range.pause_step)
      return exchange_state(job, lattice, record, *hooks.states, false);
    if (!stopped && step < schedule.steps &&
        !watch.attend([&] { exchange_state(job, lattice, record, *hooks.states, false); }))
      throw Stopped();
  }
  record.arrivals = lattice.arrivals();
  lattice.complete_record();
  record.clear_working_tallies(plan);
  hooks.on_record(record);
}

class ReferenceBackend final : public Backend {
 public:
  explicit ReferenceBackend(int threads) : threads_(threads) {}

  std::string name() const override { return "reference"; }
  std::string hardware() const override { return "one cell at a time"; }

  double memory_needed(const Plan& plan, const ParameterSet& parameters,
                       u64 job_count) const override {
    const double lattice =
        static_cast<double>(plan.geometry.cells()) *
        ((plan.counts ? PlainCounts::bytes_per_cell(plan) : PlainLattice::kBytesPerCell) +
         2.0 * parameters.kept_planes(plan) * sizeof(u32) + (plan.maps_arrivals ? sizeof(u32) : 0));
    return static_cast<double>(std::min<u64>(threads_, job_count)) * (lattice + record_bytes(plan));
  }

  void run(std::span<const Job> jobs, const Hooks& hooks) override {
    parallel_for(jobs.size(), threads_, [&](u64 index, int /*thread*/) {
      const Job& job = jobs[index];
      job.plan->counts ? run_plain_job<PlainCounts>(job, hooks)
                       : run_plain_job<PlainLattice>(job, hooks);
    });
  }

 private:
  int threads_;
};

}  // namespace

std::unique_ptr<Backend> make_reference_backend(int threads) {
  return std::make_unique<ReferenceBackend>(threads);
}

}  // namespace epigrid::kernels
