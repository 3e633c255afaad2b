// What every back end offers: jobs go in, one record a job comes out.
#pragma once

#include <exception>
#include <string>
#include <vector>

#include "kernels/plan.hpp"

namespace epigrid::kernels {

struct Job {
  u32 policy = 0;
  u32 replicate = 0;

  bool operator==(const Job&) const = default;
};

struct Record {
  Job job;
  Outcome outcome;
  std::vector<u64> series;  ///< Counts by record, then by compartment.

  /// Gives the records after an early stop the last state.
  void hold_last_state(const Plan& plan);
  bool operator==(const Record&) const = default;
};

/// All of a job after `record.outcome.steps` steps and any pulse, in memory that its back end owns.
/// Any back end can go on from it.
struct JobState {
  Record& record;
  Planes lattice;
  Planes lagged;  ///< A plane for each of the policy's slots.
};

/// Ends a run whose workload asked for that.
class Stopped : public std::exception {
 public:
  const char* what() const noexcept override { return "the run was stopped"; }
};

/// The source of jobs and the destination of their results. Several threads call it at once.
class Workload {
 public:
  virtual ~Workload() = default;

  virtual u64 job_count() const = 0;
  /// Replicate numbers never fall as the index rises.
  virtual Job job(u64 index) const = 0;
  /// Reports steps done, or skipped by an early stop. A job reports `Schedule::steps` in all.
  virtual void advanced(u64 steps) = 0;
  /// Shows the lattice at the plan's snapshot step of that number. A resumed job may repeat one.
  virtual void snapshot(const Job& job, std::size_t number, const Planes& lattice) = 0;
  /// Records arrive in any order.
  virtual void finished(const Record& record) = 0;

  /// Each time that this number changes, the running jobs are offered to `save_state`. A back end
  /// may leave out those that it runs by the thousand, which are short.
  virtual u64 save_requests() const { return 0; }
  virtual void save_state(const JobState& /*state*/) {}
  virtual bool has_state(const Job& /*job*/) const { return false; }
  virtual void load_state(const JobState& /*state*/) {}
  /// Asks the back end to meet any request to save that was made before, and then to throw Stopped.
  virtual bool stopping() const { return false; }
};

/// A running job's part in saving and stopping.
class SaveWatch {
 public:
  explicit SaveWatch(Workload& workload) : workload_(workload), met_(workload.save_requests()) {
    if (workload.stopping()) throw Stopped();
  }

  bool due() const { return workload_.stopping() || workload_.save_requests() != met_; }

  /// Calls `save()` if that is asked for, and returns whether to go on.
  template <class Save>
  bool attend(const Save& save) {
    const bool stopping = workload_.stopping();
    if (const u64 requests = workload_.save_requests(); requests != met_) {
      met_ = requests;
      save();
    }
    return !stopping;
  }

 private:
  Workload& workload_;
  u64 met_;
};

class Backend {
 public:
  virtual ~Backend() = default;

  /// The name that selects it.
  virtual std::string name() const = 0;
  /// What it runs on, for people.
  virtual std::string hardware() const = 0;
  /// Why a lattice of this plan does not fit the hardware, main memory apart. Empty if it does.
  virtual std::string obstacle(const Plan& /*plan*/) const { return ""; }
  /// Main memory that `run` takes, in bytes.
  virtual double memory_needed(const Plan& plan, u64 job_count) const = 0;
  virtual void run(const Plan& plan, Workload& workload) const = 0;
};

/// Bytes in one record.
double record_bytes(const Plan& plan);

}  // namespace epigrid::kernels
