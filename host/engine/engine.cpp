#include "host/engine/engine.hpp"

#include <fmt/format.h>

#include "host/engine/self_check.hpp"

namespace epigrid::host {

using kernels::Job;
using kernels::ParameterSet;
using kernels::Plan;

void Engine::choose(const Plan& plan, const ParameterSet& parameters, std::uint64_t job_count) {
  const std::lock_guard lock(mutex_);
  if (!chosen_.backend) chosen_ = choose_backend(choice_, plan, parameters, job_count);
}

kernels::Backend& Engine::backend_for(const Plan& plan, const ParameterSet& parameters) {
  if (chosen_.backend->obstacle(plan, parameters).empty() || insists_on_gpu(choice_))
    return *chosen_.backend;
  if (!cpu_) cpu_ = instead_of_gpu(choice_, "", false).backend;
  return *cpu_;
}

double Engine::memory_needed(const Plan& plan, const ParameterSet& parameters,
                             std::uint64_t job_count) {
  const std::lock_guard lock(mutex_);
  return backend_for(plan, parameters).memory_needed(plan, parameters, job_count);
}

std::string Engine::obstacle(const Plan& plan, const ParameterSet& parameters) {
  const std::lock_guard lock(mutex_);
  return backend_for(plan, parameters).obstacle(plan, parameters);
}

bool Engine::confirm(const Plan& plan, const ParameterSet& parameters) {
  const std::lock_guard lock(mutex_);
  std::string fault;
  const auto faulty = std::ranges::find_if(chosen_.devices, [&](const kernels::CudaDevice& device) {
    fault = self_check(device, plan, parameters);
    return !fault.empty();
  });
  if (faulty == chosen_.devices.end()) return true;
  chosen_ = instead_of_gpu(
      choice_,
      fmt::format("GPU {} ({}) failed a trial of this model: {}. Run `epigrid verify`, and please "
                  "report what it prints; --backend cpu needs no GPU",
                  faulty->index, faulty->name, fault),
      true);
  return false;
}

void Engine::run(std::span<const Job> jobs, const kernels::Hooks& hooks) {
  if (jobs.empty()) return;
  choose(*jobs.front().plan, *jobs.front().parameters, jobs.size());
  if (chosen_.devices.empty()) return chosen_.backend->run(jobs, hooks);
  kernels::for_stretches(
      jobs, [](const Job& a, const Job& b) { return a.plan == b.plan; },
      [&](std::span<const Job> alike) {
        const Job& largest = *std::ranges::max_element(
            alike, {}, [](const Job& job) { return job.actions().lag_slots(); });
        confirm(*largest.plan, *largest.parameters);
        backend_for(*largest.plan, *largest.parameters).run(alike, hooks);
      });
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
