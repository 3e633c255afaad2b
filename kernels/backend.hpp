// What every back end offers: jobs go in, and a record for each comes out.
#pragma once

#include <string>

#include "kernels/hooks.hpp"

namespace epigrid::kernels {

/// It keeps its threads and memory from one run to the next. One thread may use it at a time.
class Backend {
 public:
  virtual ~Backend() = default;

  /// The name that selects it.
  virtual std::string name() const = 0;
  /// What it runs on, for people.
  virtual std::string hardware() const = 0;
  /// Why such a job does not fit the hardware, main memory apart. Empty if it does.
  virtual std::string obstacle(const Plan& /*plan*/, const ParameterSet& /*parameters*/) const {
    return "";
  }
  /// Main memory that so many such jobs take to run, in bytes.
  virtual double memory_needed(const Plan& plan, const ParameterSet& parameters,
                               u64 job_count) const = 0;
  /// Consecutive jobs that point to one plan share batches, whatever their parameters.
  virtual void run(std::span<const Job> jobs, const Hooks& hooks) = 0;
};

}  // namespace epigrid::kernels
