#include "host/studies/fit/particle_filter.hpp"

#include <cmath>
#include <numeric>

#include "host/studies/fit/particle_states.hpp"
#include "kernels/parallel.hpp"
#include "kernels/reference/given_starts.hpp"

namespace epigrid::host {
namespace {

using kernels::u32;
using kernels::u64;

/// The first particle's replicate number. Runs count theirs from 0, so data that a run made share
/// no random numbers with a fit.
constexpr u32 kFirstReplicate = 1U << 31U;

/// Returns the minimum length of a step range. A pause costs about as much as a step or two. That
/// pays only in a filter that needs many particles, which resampling late would waste.
u32 min_steps_between_pauses(u32 particles) {
  constexpr u32 kManyParticles = 64;
  return particles >= kManyParticles ? 2 : 4;
}

/// Steele's SplitMix, which turns a count into a uniform number.
double uniform_for(u64 count) {
  count = (count ^ (count >> 30U)) * 0xBF58476D1CE4E5B9;
  count = (count ^ (count >> 27U)) * 0x94D049BB133111EB;
  return static_cast<double>((count ^ (count >> 31U)) >> 11U) * 0x1p-53;
}

/// What the particles did in one step range, from which a path is traced back.
struct RangeHistory {
  std::size_t first_observation;
  std::size_t observations;
  std::size_t first_row;
  std::size_t rows;
  std::vector<u32> parents{};  ///< The particle of the range before that each went on from.
  std::vector<Prediction> predictions{};  ///< The predictions, by particle and then by observation.
  std::vector<double> records{};          ///< The recorded times, by particle.
};

/// The particles of several filters, as jobs. A job's `point` is its particle's index.
class Particles final : public kernels::StateStore {
 public:
  Particles(std::span<Filter> filters, const Observations& observations, FilterOutputs outputs)
      : filters_(filters),
        observations_(observations),
        all_(observations.all),
        outputs_(outputs),
        record_width_(outputs.counts ? record_width(*filters.front().point->plan) : 0) {
    for (Filter& filter : filters) {
      starts_.push_back(jobs_.size());
      filter.one_step.assign(outputs.one_step * all_.size(), {NAN, NAN});
      for (u32 i = 0; i < filter.proposal->particles; ++i) {
        kernels::Job job =
            filter.point->job(0, kFirstReplicate + filter.proposal->first_simulation + i);
        job.point = jobs_.size();
        jobs_.push_back(job);
        filter_of_.push_back(&filter - filters.data());
      }
    }
    log_weights_.resize(jobs_.size());
    parents_.resize(jobs_.size());
  }

  u64 run(Engine& engine, const std::function<bool()>& should_stop) {
    kernels::Hooks hooks{[this](const kernels::Record& record) { weigh(record); }};
    hooks.states = this;
    hooks.should_stop = should_stop;
    u64 updates = 0;
    std::vector<kernels::Job> living;
    for (u32 start = 0; end_ < all_.size(); start = all_[end_ - 1].step) {
      const u32 stop = select_observations(start);
      const bool is_the_end = stop == jobs_.front().plan->schedule.steps;
      hooks.step_range =
          step_range_ = {step_range_.pause_step, is_the_end ? kernels::kNever : stop};
      std::swap(before_, after_);
      if (keeps_states()) after_.prepare(jobs_, rows_of_open_periods(stop));
      if (outputs_.needs_history()) begin_history(start, stop);
      living.clear();
      std::ranges::copy_if(jobs_, std::back_inserter(living), [&](const kernels::Job& job) {
        return log_weights_[job.point] > -HUGE_VAL;
      });
      engine.run(living, hooks);
      updates += living.size() * jobs_.front().plan->geometry.cells() * (stop - start);
      kernels::parallel_for(filters_.size(), engine.threads(),
                            [&](u64 f, int /*thread*/) { select(f); });
    }
    return updates;
  }

  u64 save_requests() const override { return 0; }
  bool has(const kernels::JobId& /*job*/) const override { return false; }

  void save(const kernels::Job& job, const kernels::JobState& state) override {
    if (state.record.outcome.steps != step_range_.pause_step)
      return;  // The study is being stopped.
    weigh(state.record);
    if (keeps_states()) after_.save(job.point, job, state);
  }

  /// Resumes a particle from its parent's state. Resuming records the last row again.
  void load(const kernels::Job& job, const kernels::JobState& state) override {
    before_.load(parents_[job.point], job, state);
  }

 private:
  bool is_last() const { return end_ == all_.size(); }
  bool keeps_states() const { return !is_last() || outputs_.state; }

  /// Selects the observations of the next step range, and returns the step of the last of them.
  u32 select_observations(u32 start) {
    const u32 particles = filters_.front().proposal->particles;
    const u32 min_step = jobs_.size() == filters_.size()
                             ? kernels::kNever
                             : start + min_steps_between_pauses(particles);
    first_ = end_++;
    while (end_ < all_.size() &&
           (all_[end_ - 1].step < min_step || all_[end_].step == all_[end_ - 1].step))
      ++end_;
    return all_[end_ - 1].step;
  }

  /// Returns the rows at which the counts begin that are under way at a pause, as a week's is when
  /// another series is daily.
  std::vector<u32> rows_of_open_periods(u32 stop) const {
    std::set<u32> rows;
    std::set<std::size_t> seen;
    for (std::size_t o = end_; o < all_.size() && seen.size() < observations_.fit->series.size();
         ++o) {
      seen.insert(all_[o].series);
      if (all_[o].step_before < stop && all_[o].step_before > 0)
        rows.insert(all_[o].step_before / observations_.record_every);
    }
    return {rows.begin(), rows.end()};
  }

  void begin_history(u32 start, u32 stop) {
    const std::size_t first_row = first_ == 0 ? 0 : start / observations_.record_every + 1;
    RangeHistory& range = history_.emplace_back(
        RangeHistory{first_, end_ - first_, first_row,
                     stop / observations_.record_every + 1 - first_row, parents_});
    range.predictions.assign(jobs_.size() * range.observations, {NAN, NAN});
    range.records.assign(jobs_.size() * range.rows * record_width_, NAN);
    if (outputs_.one_step != 0) earlier_log_weights_ = log_weights_;
  }

  void weigh(const kernels::Record& record) {
    const u32 particle = record.job.point;
    const Filter& filter = filters_[filter_of_[particle]];
    const Trajectory<u64> trajectory = trajectory_of(record, *filter.point->plan);
    for (std::size_t o = first_; o < end_; ++o) {
      const Prediction expected = filter.observation_model->expect(o, trajectory);
      log_weights_[particle] +=
          filter.observation_model->log_likelihood(o, expected, filter.proposal->lenient);
      if (outputs_.needs_history())
        history_.back().predictions[particle * (end_ - first_) + o - first_] = expected;
    }
    if (!outputs_.counts) return;
    RangeHistory& range = history_.back();
    const std::span<const u64> counts =
        trajectory.by_group.empty() ? trajectory.counts : trajectory.by_group;
    auto next = range.records.begin() + particle * range.rows * record_width_;
    for (std::size_t row = range.first_row; row < range.first_row + range.rows; ++row) {
      *next++ = static_cast<double>(
          trajectory.flows[row * (trajectory.flows.size() / trajectory.records)]);
      next = std::copy_n(counts.begin() + row * (record_width_ - 1), record_width_ - 1, next);
    }
  }

  /// Resamples a filter's particles once their effective sample size has fallen to half, and not
  /// before, since resampling adds noise of its own. The likelihood's estimate is the product of
  /// the mean weights at those times and at the end.
  void select(u64 f) {
    Filter& filter = filters_[f];
    const u32 start = starts_[f];
    const u32 count = filter.proposal->particles;
    const std::span<double> logs = std::span(log_weights_).subspan(start, count);
    std::vector<double> weights(logs.begin(), logs.end());
    const double log_mean = analysis::normalise_logs(weights) - analysis::portable_log(count);
    const double offset = uniform_for(filter.point->plan->seed * 0x9E3779B97F4A7C15 +
                                      (filter.proposal->first_simulation << 20U) + end_);
    if (outputs_.one_step != 0) predict_one_step(f, offset);
    std::iota(parents_.begin() + start, parents_.begin() + start + count, start);
    if (is_last()) {
      filter.log_likelihood += log_mean;
      if (outputs_.path) trace_back(start + analysis::resample(weights, 1, offset).front(), filter);
    }
    if (is_last() || std::isinf(log_mean) || analysis::effective_size(weights) > count / 2.0)
      return;
    filter.log_likelihood += log_mean;
    std::ranges::fill(logs, 0);
    const std::vector<u32> chosen = analysis::resample(weights, count, offset);
    std::vector<u32> founders(count);
    for (u32 i = 0; i < count; ++i) {
      parents_[start + i] = start + chosen[i];
      founders[i] = jobs_[start + chosen[i]].replicate_of_groups();
    }
    for (u32 i = 0; i < count; ++i) jobs_[start + i].founder = founders[i];
  }

  void predict_one_step(u64 f, double offset) {
    Filter& filter = filters_[f];
    const std::span<double> logs =
        std::span(earlier_log_weights_).subspan(starts_[f], filter.proposal->particles);
    std::vector<u32> chosen;
    for (std::size_t o = first_; o < end_; ++o) {
      if (o == first_ || all_[o].step != all_[o - 1].step) {
        std::vector<double> weights(logs.begin(), logs.end());
        if (std::isinf(analysis::normalise_logs(weights))) return;
        chosen = analysis::resample(weights, outputs_.one_step, offset);
      }
      const auto prediction_of = [&](std::size_t i) {
        return history_.back().predictions[(starts_[f] + i) * (end_ - first_) + o - first_];
      };
      for (std::size_t k = 0; k < chosen.size(); ++k)
        filter.one_step[k * all_.size() + o] = prediction_of(chosen[k]);
      for (std::size_t i = 0; i < logs.size(); ++i)
        logs[i] +=
            filter.observation_model->log_likelihood(o, prediction_of(i), filter.proposal->lenient);
    }
  }

  void trace_back(u32 particle, Filter& filter) {
    FilteredPath& path = filter.path;
    if (outputs_.state && filter.log_likelihood > -HUGE_VAL) {
      const kernels::Job& job = jobs_[particle];
      const kernels::Planes lattice = after_.planes(particle, job);
      const kernels::Planes extra{lattice.plane(job.plan->state_planes()), lattice.stride};
      path.state = FittedState(*job.plan, lattice, kernels::labels_in(job, extra)).bytes();
    }
    path.predictions.resize(all_.size());
    path.records.resize((history_.back().first_row + history_.back().rows) * record_width_);
    for (auto range = history_.rbegin(); range != history_.rend(); ++range) {
      std::copy_n(range->predictions.begin() + particle * range->observations, range->observations,
                  path.predictions.begin() + range->first_observation);
      const std::size_t length = range->rows * record_width_;
      std::copy_n(range->records.begin() + particle * length, length,
                  path.records.begin() + range->first_row * record_width_);
      particle = range->parents[particle];
    }
  }

  std::span<Filter> filters_;
  const Observations& observations_;
  std::span<const Observation> all_;
  FilterOutputs outputs_;
  std::size_t record_width_;
  std::vector<u32> starts_;  ///< The index of each filter's first particle.
  std::vector<kernels::Job> jobs_;
  std::vector<u32> filter_of_;
  std::vector<double> log_weights_;  ///< Each particle's log weight since the last resampling.
  std::vector<double> earlier_log_weights_;  ///< The log weights at the start of the step range.
  std::vector<u32> parents_;
  std::vector<RangeHistory> history_;
  ParticleStates before_;
  ParticleStates after_;
  kernels::StepRange step_range_;
  std::size_t first_ = 0;  ///< The first observation of the current step range.
  std::size_t end_ = 0;
};

}  // namespace

std::uint64_t run_filters(std::span<Filter> filters, const Observations& observations,
                          FilterOutputs outputs, Engine& engine,
                          const std::function<bool()>& should_stop) {
  return filters.empty() ? 0 : Particles(filters, observations, outputs).run(engine, should_stop);
}

std::size_t record_width(const kernels::Plan& plan) {
  return 1 + static_cast<std::size_t>(plan.model.group_count) * plan.model.inhabited_compartments();
}

double particle_bytes(const Point& point, const Observations& observations, FilterOutputs outputs) {
  const kernels::Plan& plan = *point.plan;
  // Two states are kept here, and two more may be on their way from a GPU.
  return 4 * (ParticleStates::bytes_for(point.job(0, 0)) + sizeof(kernels::Job)) +
         static_cast<double>(
             2 * sizeof(u64) * plan.tally_shape().by_zone +
             (outputs.needs_history() ? 2 * observations.all.size() * sizeof(Prediction) : 0) +
             (outputs.counts ? plan.schedule.record_count() * record_width(plan) * sizeof(double)
                             : 0));
}

}  // namespace epigrid::host
