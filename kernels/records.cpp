#include "kernels/records.hpp"

#include <atomic>
#include <sstream>
#include <stdexcept>

namespace epigrid::kernels {
namespace {

struct Recorder final : Workload {
  Recorder(std::size_t policy_count, u32 replicates)
      : policies(policy_count), records(policy_count * replicates) {}

  u64 job_count() const override { return records.size(); }
  Job job(u64 index) const override {
    return {static_cast<u32>(index % policies), static_cast<u32>(index / policies)};
  }
  void advanced(u64 count) override { steps += count; }
  void finished(const Record& record) override {
    records[record.job.replicate * policies + record.job.policy] = record;
  }

  std::size_t policies;
  std::vector<Record> records;
  std::atomic<u64> steps{0};
};

std::ostream& operator<<(std::ostream& out, const Outcome& outcome) {
  return out << outcome.doses << " doses, " << outcome.infections << " infections, "
             << outcome.scaled_updates << " scaled, peak " << outcome.peak_infected << " at "
             << outcome.peak_step << ", " << outcome.steps << " steps";
}

}  // namespace

std::vector<Record> run_records(const Backend& backend, const Plan& plan, u32 replicates) {
  Recorder recorder(plan.policies.size(), replicates);
  backend.run(plan, recorder);
  if (recorder.steps != recorder.job_count() * plan.schedule.steps) {
    throw std::logic_error("the back end's progress does not add up");
  }
  return std::move(recorder.records);
}

std::string first_difference(const std::vector<Record>& expected,
                             const std::vector<Record>& actual) {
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
