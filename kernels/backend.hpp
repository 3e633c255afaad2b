// What every back end offers: jobs go in, one record a job comes out.
#pragma once

#include <string>
#include <vector>

#include "kernels/plan.hpp"

namespace epigrid::kernels {

struct Job {
  u32 policy = 0;
  u32 replicate = 0;

  bool operator==(const Job&) const = default;
};

/// A whole lattice: its bit planes one after another, each `Geometry::words` long.
struct Snapshot {
  std::vector<u32> words;

  int compartment_at(const Geometry& geometry, u32 x, u32 y) const;
  bool operator==(const Snapshot&) const = default;
};

struct Record {
  Job job;
  Outcome outcome;
  std::vector<u64> series;          ///< Counts by record, then by compartment.
  std::vector<Snapshot> snapshots;  ///< One for each of the plan's snapshot steps.

  /// Gives the records after an early stop the last state.
  void hold_last_state(const Plan& plan);
  bool operator==(const Record&) const = default;
};

/// The source of jobs and the destination of their results. Several threads call it at once.
class Workload {
 public:
  virtual ~Workload() = default;

  virtual u64 job_count() const = 0;
  virtual Job job(u64 index) const = 0;
  /// Reports steps done, or skipped by an early stop. A job reports `Schedule::steps` in all.
  virtual void advanced(u64 steps) = 0;
  /// Records arrive in any order.
  virtual void finished(const Record& record) = 0;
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
