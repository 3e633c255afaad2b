#include "host/studies/optimize/candidate_evaluator.hpp"

#include <cmath>

#include "host/base/memory.hpp"

namespace epigrid::host {

CandidateEvaluator::CandidateEvaluator(const ScenarioSource& source, const ParsedScenario& first,
                                       std::vector<Axis> axes, const Draws* draws,
                                       const ObjectiveAndConstraints& quantities, Engine& engine,
                                       const Workload& workload)
    : source_(source),
      draws_(draws),
      quantities_(quantities),
      setting_{engine, Detail::kOutcomes, available_memory(), 10, false, workload},
      frame_(make_point(first, plan_for(first, setting_.detail), setting_)),
      variants_(source, draws != nullptr ? draws->after(std::move(axes)) : axes, first, "--vary",
                engine.threads()) {}

Point CandidateEvaluator::point_for(std::vector<std::string> values, std::uint32_t replicate,
                                    VariantReader& reader) const {
  reader.read(draws_ != nullptr ? draws_->after(std::move(values), replicate) : values);
  Point point = reader.point(setting_);
  require_same_frame(point, frame_, "--vary");
  if (draws_ != nullptr) point.start = draws_->start_of(replicate);
  return point;
}

std::string CandidateEvaluator::why_refused(const std::vector<std::string>& values,
                                            std::uint32_t replicates) try {
  VariantReader reader(source_, variants_.varied());
  if (draws_ == nullptr) point_for(values, 0, reader);
  for (const std::uint32_t r :
       draws_ != nullptr ? draws_->first_uses(replicates) : std::vector<std::uint32_t>()) {
    try {
      point_for(values, r, reader);
    } catch (const InputError& error) {
      return draws_->located(error.what(), r);
    }
  }
  return "";
} catch (const InputError& error) {
  return error.what();
}

std::vector<double> CandidateEvaluator::run(std::span<const Evaluation> evaluations,
                                            BatchRunner& batches, double done) {
  Encoder description;
  for (const std::string& name : quantities_.names) description.text(name);
  std::vector<Replicate> replicates;
  for (const Evaluation& evaluation : evaluations) {
    for (const std::string& value : evaluation.values) description.text(value);
    for (const std::uint32_t number : {evaluation.policy, evaluation.first, evaluation.end})
      description.whole(number);
    for (std::uint32_t r = evaluation.first; r < evaluation.end; ++r)
      replicates.push_back({&evaluation, r});
  }
  const std::size_t width = quantities_.names.size();
  const double room =
      std::min(setting_.memory_limit / 4, 1e9) / frame_.bytes(!variants_.varied().keep_plan());
  const std::size_t at_once = std::clamp<std::size_t>(static_cast<std::size_t>(room), 1,
                                                      jobs_at_once(setting_.engine, *frame_.plan));
  return batches.run({description.bytes, replicates.size(), width, at_once, done},
                     [&](std::size_t first, std::span<double> numbers) {
                       return run_replicates(
                           std::span(replicates).subspan(first, numbers.size() / width), numbers,
                           batches);
                     });
}

std::uint64_t CandidateEvaluator::run_replicates(std::span<const Replicate> replicates,
                                                 std::span<double> numbers,
                                                 const BatchRunner& batches) {
  // Without draws, an evaluation's replicates share a point.
  std::vector<const Replicate*> firsts;
  std::vector<std::size_t> point_of;
  for (const Replicate& one : replicates) {
    if (draws_ != nullptr || firsts.empty() || firsts.back()->evaluation != one.evaluation)
      firsts.push_back(&one);
    point_of.push_back(firsts.size() - 1);
  }
  std::vector<Point> points(firsts.size());
  variants_.for_each(points.size(), [&](std::size_t i, VariantReader& reader) {
    try {
      points[i] = point_for(firsts[i]->evaluation->values, firsts[i]->replicate, reader);
    } catch (const InputError&) {
      points[i] = {};
    }
  });
  share_equal_plans(points);
  std::vector<kernels::Job> jobs;
  for (std::size_t i = 0; i < replicates.size(); ++i) {
    const Point& point = points[point_of[i]];
    if (point.plan)
      jobs.emplace_back(point.job(replicates[i].evaluation->policy, replicates[i].replicate))
          .point = i;
  }
  std::ranges::fill(numbers, NAN);
  std::atomic<std::uint64_t> updates{0};
  kernels::Hooks hooks{[&](const kernels::Record& record) {
    const Point& point = points[point_of[record.job.point]];
    const std::size_t width = quantities_.names.size();
    quantities_.read(record, *point.plan, point.evaluator.get(), point.traits.has_introductions,
                     numbers.subspan(record.job.point * width, width));
    updates += record.outcome.steps * point.plan->geometry.cells();
  }};
  hooks.should_stop = [&] { return batches.is_stopping(); };
  setting_.engine.run(jobs, hooks);
  return updates;
}

}  // namespace epigrid::host
