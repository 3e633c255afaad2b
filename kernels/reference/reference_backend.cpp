#include "kernels/reference/reference_backend.hpp"

#include "kernels/parallel.hpp"
#include "kernels/reference/plain_lattice.hpp"

namespace epigrid::kernels {
namespace {

Record run_plain_replicate(const Plan& plan, const Job& job, Workload& workload) {
  const Schedule& schedule = plan.schedule;
  const Policy& policy = plan.policies[job.policy];
  PlainLattice lattice(plan, job.replicate);
  Record record{job, {}, {}, {}};
  Outcome& outcome = record.outcome;
  u32 next_pulse = policy.start;
  bool stopped = false;

  for (u32 step = 0; step <= schedule.steps; ++step) {
    if (step > 0) workload.advanced(1);
    if (!stopped) {
      if (step > 0) lattice.advance(outcome);
      if (step == next_pulse && step <= policy.stop) {
        outcome.doses += lattice.vaccinate(policy, step);
        next_pulse += policy.every;
      }
      const Census census = lattice.census();
      const u64 infected = census.count_in(plan.model.infected.members);
      outcome.final_counts = census.counts;
      if (infected > outcome.peak_infected) {
        outcome.peak_infected = infected;
        outcome.peak_step = step;
      }
      if (infected == 0) outcome.extinction_step = std::min(outcome.extinction_step, step);
      stopped = infected == 0 && schedule.stop_at_extinction;
    }
    if (step % schedule.record_every == 0 || step == schedule.steps) {
      record.series.insert(record.series.end(), outcome.final_counts.begin(),
                           outcome.final_counts.begin() + plan.model.compartment_count);
    }
    if (std::binary_search(plan.snapshot_steps.begin(), plan.snapshot_steps.end(), step)) {
      record.snapshots.push_back(lattice.snapshot());
    }
  }
  return record;
}

class ReferenceBackend final : public Backend {
 public:
  explicit ReferenceBackend(int threads) : threads_(threads) {}

  std::string name() const override { return "reference"; }
  std::string hardware() const override { return "one cell at a time"; }

  double memory_needed(const Plan& plan, u64 job_count) const override {
    const double lattice = static_cast<double>(plan.geometry.cells()) * PlainLattice::kBytesPerCell;
    return static_cast<double>(std::min<u64>(threads_, job_count)) * (lattice + record_bytes(plan));
  }

  void run(const Plan& plan, Workload& workload) const override {
    parallel_for(workload.job_count(), threads_, [&](u64 index, int /*thread*/) {
      workload.finished(run_plain_replicate(plan, workload.job(index), workload));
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
