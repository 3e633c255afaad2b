#include "host/engine/engine.hpp"

#include <fmt/format.h>

#include "host/base/input_error.hpp"
#include "kernels/core/hazards.hpp"

namespace epigrid::host {

using kernels::Job;
using kernels::ParameterSet;
using kernels::Plan;

namespace {

std::string explain(const kernels::StepFailure& failure) {
  using enum kernels::FailureCause;
  const std::string cell = fmt::format("the cell at x = {}, y = {}", failure.x, failure.y);
  const std::string when = fmt::format("at t = {:.10g}", failure.time);
  if (failure.cause == kInvalidRate) {
    return fmt::format(
        "{}, the rate is negative, infinite or undefined in {}; keep it from falling "
        "below 0 with max(0, ...), and from dividing by 0",
        when, cell);
  }
  if (failure.cause == kTooManyJumps) {
    return fmt::format(
        "{}, a step would have too many jumps: over {:g} from a case, or 2^30 from a cell. "
        "Take shorter steps, or lower the rate or lattice.jumps.share",
        when, kernels::kMaxJumpAttempts);
  }
  return fmt::format(
      "{}, {} outgrows its limit of {} individuals. Make births density-dependent, as rate = \"b * "
      "max(0, 1 - N / K)\" does, or shorten the run",
      when, failure.cause == kTooManyInCell ? cell : "the population",
      failure.cause == kTooManyInCell ? "2^31 - 1" : "2^37 - 1");
}

}  // namespace

void Engine::choose(const Plan& plan, const ParameterSet& parameters, const Workload& workload) {
  const std::lock_guard lock(mutex_);
  if (chosen_.backend && (has_run_ || !chosen_.is_limited_by_work)) return;
  const double seconds = cpu_seconds(plan, workload, choice_.threads);
  if (chosen_.backend && seconds <= 2 * chosen_for_seconds_) return;
  chosen_ = choose_backend(choice_, plan, parameters, workload);
  chosen_for_seconds_ = seconds;
}

kernels::Backend& Engine::backend_for(const Plan& plan, const ParameterSet& parameters) {
  if (chosen_.backend->why_cannot_run(plan, parameters).empty() || insists_on_gpu(choice_))
    return *chosen_.backend;
  if (!cpu_) cpu_ = instead_of_gpu(choice_, "", false).backend;
  return *cpu_;
}

double Engine::memory_needed(const Plan& plan, const ParameterSet& parameters,
                             std::uint64_t job_count) {
  const std::lock_guard lock(mutex_);
  return backend_for(plan, parameters).memory_needed(plan, parameters, job_count);
}

std::string Engine::why_cannot_run(const Plan& plan, const ParameterSet& parameters) {
  const std::lock_guard lock(mutex_);
  return backend_for(plan, parameters).why_cannot_run(plan, parameters);
}

std::pair<std::string, std::string> Engine::backend_and_hardware() {
  const std::lock_guard lock(mutex_);
  return {chosen_.backend->name(), chosen_.backend->hardware()};
}

void Engine::fall_back(const std::string& reason) {
  chosen_ = instead_of_gpu(choice_, reason, true);
  if (warn_) warn_(chosen_.diagnostics.front());
}

bool Engine::confirm(const Plan& plan, const ParameterSet& parameters, SelfCheck check) {
  const std::lock_guard lock(mutex_);
  std::string fault;
  const auto faulty = std::ranges::find_if(chosen_.devices, [&](const kernels::CudaDevice& device) {
    fault = self_check(device, plan, parameters, check);
    return !fault.empty();
  });
  if (faulty == chosen_.devices.end()) return true;
  fall_back(fmt::format("GPU {} ({}) {}", faulty->index, faulty->name, fault));
  return false;
}

void Engine::run_alike(std::span<const Job> jobs, const kernels::Hooks& hooks) {
  const Job& largest =
      *std::ranges::max_element(jobs, {}, [](const Job& job) { return job.extra_planes(); });
  const bool has_step_range = hooks.step_range.resume_step != kernels::kNever ||
                              hooks.step_range.pause_step != kernels::kNever;
  if (confirm(*largest.plan, *largest.parameters) && hooks.states != nullptr)
    confirm(*largest.plan, *largest.parameters,
            has_step_range ? SelfCheck::kStepRanges : SelfCheck::kResume);
  if (largest.start != nullptr)
    confirm(*largest.plan, *largest.parameters, SelfCheck::kGivenStarts);
  try {
    backend_for(*largest.plan, *largest.parameters).run(jobs, hooks);
  } catch (const kernels::OutOfDeviceMemory& error) {
    {
      const std::lock_guard lock(mutex_);
      fall_back(error.what());
    }
    chosen_.backend->run(error.unfinished, hooks);
  }
}

void Engine::run(std::span<const Job> jobs, const kernels::Hooks& hooks) try {
  if (jobs.empty()) return;
  if (!chosen_.backend) choose(*jobs.front().plan, *jobs.front().parameters, {jobs.size()});
  has_run_ = true;
  if (chosen_.devices.empty()) return chosen_.backend->run(jobs, hooks);
  kernels::for_stretches(
      jobs, [](const Job& a, const Job& b) { return a.plan == b.plan; },
      [&](std::span<const Job> alike) { run_alike(alike, hooks); });
} catch (const kernels::StepFailure& failure) {
  throw InputError(failure.label + explain(failure));
}

std::vector<kernels::Record> Engine::run(std::span<const Job> jobs) {
  std::vector<Job> sorted(jobs.begin(), jobs.end());
  for (std::size_t i = 0; i < sorted.size(); ++i) sorted[i].point = i;
  std::ranges::stable_sort(sorted, {}, &Job::plan);
  std::vector<kernels::Record> records(jobs.size());
  run(sorted, {[&](const kernels::Record& record) {
        (records[record.job.point] = record).job = jobs[record.job.point];
      }});
  return records;
}

}  // namespace epigrid::host
