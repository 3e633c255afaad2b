#include "kernels/records.hpp"

#include <sstream>
#include <stdexcept>

namespace epigrid::kernels {
namespace {

std::ostream& operator<<(std::ostream& out, const Outcome& outcome) {
  return out << outcome.doses << " doses, " << outcome.infections << " infections, "
             << outcome.scaled_updates << " scaled, peak " << outcome.peak_infected << " at "
             << outcome.peak_step << ", " << outcome.steps << " steps";
}

}  // namespace

Recorder::Recorder(const Plan& plan, u32 replicates)
    : records(plan.policies.size() * replicates), plan_(plan) {}

Job Recorder::job(u64 index) const {
  return {static_cast<u32>(index % plan_.policies.size()),
          static_cast<u32>(index / plan_.policies.size())};
}

void Recorder::snapshot(const Job& job, std::size_t number, const Planes& lattice) {
  std::vector<Snapshot>& snapshots = record_of(job).snapshots;
  snapshots.resize(plan_.snapshot_steps.size());
  snapshots[number] = Snapshot(plan_.geometry, plan_.model.plane_count, lattice);
}

void Recorder::finished(const Record& record) {
  static_cast<Record&>(record_of(record.job)) = record;
}

std::vector<FullRecord> run_records(const Backend& backend, const Plan& plan, u32 replicates) {
  Recorder recorder(plan, replicates);
  backend.run(plan, recorder);
  if (recorder.steps != recorder.job_count() * plan.schedule.steps) {
    throw std::logic_error("the back end's progress does not add up");
  }
  return std::move(recorder.records);
}

std::string first_difference(const std::vector<FullRecord>& expected,
                             const std::vector<FullRecord>& actual) {
  if (expected.size() != actual.size()) return "the numbers of records differ";
  const auto [want, got] = std::mismatch(expected.begin(), expected.end(), actual.begin());
  if (want == expected.end()) return "";
  std::ostringstream text;
  text << "policy " << want->job.policy << ", replicate " << want->job.replicate << ": the series "
       << (want->series == got->series ? "agree" : "differ") << " and the lattices "
       << (want->snapshots == got->snapshots ? "agree" : "differ") << "\n  expected "
       << want->outcome << "\n       got " << got->outcome;
  return text.str();
}

}  // namespace epigrid::kernels
