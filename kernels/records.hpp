// Running a plan and keeping every record, to compare back ends.
#pragma once

#include <atomic>

#include "kernels/backend.hpp"

namespace epigrid::kernels {

struct FullRecord : Record {
  std::vector<Snapshot> snapshots;  ///< One for each of the plan's snapshot steps.

  bool operator==(const FullRecord&) const = default;
};

class Recorder : public Workload {
 public:
  Recorder(const Plan& plan, u32 replicates);

  u64 job_count() const override { return records.size(); }
  Job job(u64 index) const override;
  void advanced(u64 count) override { steps += count; }
  void snapshot(const Job& job, std::size_t number, const Planes& lattice) override;
  void finished(const Record& record) override;

  std::vector<FullRecord> records;  ///< By replicate, then by policy.
  std::atomic<u64> steps{0};

 private:
  FullRecord& record_of(const Job& job) {
    return records[job.replicate * plan_.policies.size() + job.policy];
  }

  const Plan& plan_;
};

/// Throws if the back end does not report all of its steps.
std::vector<FullRecord> run_records(const Backend& backend, const Plan& plan, u32 replicates = 1);

/// Empty if the records are equal.
std::string first_difference(const std::vector<FullRecord>& expected,
                             const std::vector<FullRecord>& actual);

}  // namespace epigrid::kernels
