#include "host/studies/fit/particle_filter.hpp"

#include <cmath>
#include <numeric>
#include <utility>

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
  /// The particle of the range before that each went on from, by block and then by particle.
  std::vector<u32> parents{};
  std::vector<Prediction> predictions{};  ///< The predictions, by particle and then by observation.
  std::vector<double> records{};          ///< The recorded times, by particle.
};

/// The particles of several filters, as jobs. A job's `point` is its particle's index.
class Particles final : public kernels::StateStore {
 public:
  Particles(std::span<Filter> filters, const Observations& observations, const FilterBlocks& blocks,
            FilterOutputs outputs)
      : filters_(filters),
        blocks_(blocks),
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
    log_weights_.resize(blocks.count() * jobs_.size());
    parents_.resize(log_weights_.size());
  }

  u64 run(Engine& engine, const std::function<bool()>& should_stop) {
    kernels::Hooks hooks{[this](const kernels::Record& record) { weigh(record); }};
    hooks.states = this;
    hooks.should_stop = should_stop;
    resampling_.parents = std::span(parents_).first(jobs_.size());
    resampling_.on_held = [this](const kernels::Record& record) {
      weigh(record);
      if (keeps_states()) after_.note_held(record.job.point);
    };
    if (blocks_.count() == 1) hooks.resampling = &resampling_;
    u64 updates = 0;
    std::vector<kernels::Job> living;
    for (u32 start = 0; end_ < all_.size(); start = all_[end_ - 1].step) {
      const u32 stop = select_observations(start);
      const bool is_the_end = stop == jobs_.front().plan->schedule.steps;
      hooks.step_range =
          step_range_ = {step_range_.pause_step, is_the_end ? kernels::kNever : stop};
      std::swap(before_, after_);
      std::swap(resampling_.before, resampling_.after);
      resampling_.all_are_held = before_.all_are_held();
      resampling_.kept_rows = rows_of_open_periods(stop);
      resampling_.shown_rows = rows_weighed(start, stop);
      if (keeps_states()) after_.prepare(jobs_, resampling_.kept_rows);
      if (outputs_.needs_history()) begin_history(start, stop);
      living.clear();
      std::ranges::copy_if(jobs_, std::back_inserter(living), [&](const kernels::Job& job) {
        return filters_[filter_of_[job.point]].log_likelihood + log_weights_[job.point] > -HUGE_VAL;
      });
      engine.run(living, hooks);
      after_.held = resampling_.after;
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
    compose(
        before_, [&](std::size_t block) { return parents_[place(block, job.point)]; }, job, state);
  }

 private:
  /// Returns the index of a particle's weight and parent in a block.
  std::size_t place(std::size_t block, std::size_t particle) const {
    return block * jobs_.size() + particle;
  }
  std::size_t block_of(std::size_t observation) const {
    return blocks_.of_series(all_[observation].series);
  }
  /// Loads a state whose every block is that of the particle `source_of(block)`.
  template <class SourceOf>
  void compose(const ParticleStates& states, const SourceOf& source_of, const kernels::Job& job,
               const kernels::JobState& state) const {
    states.load(source_of(0), job, state);
    for (std::size_t block = 1; block < blocks_.count(); ++block)
      states.load_zone(source_of(block), blocks_.zones[block - 1], job, state);
  }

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

  /// Returns the rows that `weigh` reads in a step range.
  std::vector<u32> rows_weighed(u32 start, u32 stop) const {
    const u32 every = observations_.record_every;
    std::set<u32> rows;
    for (const Observation& one : all_.subspan(first_, end_ - first_))
      rows.insert({one.step_before / every, one.step / every});
    for (u32 row = start / every; outputs_.counts && row <= stop / every; ++row) rows.insert(row);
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
      log_weights_[place(block_of(o), particle)] +=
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

  void select(u64 f) {
    Filter& filter = filters_[f];
    const double offset = uniform_for(filter.point->plan->seed * 0x9E3779B97F4A7C15 +
                                      (filter.proposal->first_simulation << 20U) + end_);
    std::vector<u32> drawn;
    for (std::size_t block = 0; block < blocks_.count(); ++block) {
      if (outputs_.one_step != 0) predict_one_step(f, block, offset);
      const std::vector<double> weights = resample(f, block, offset);
      if (is_last() && outputs_.path)
        drawn.push_back(starts_[f] + analysis::resample(weights, 1, offset).front());
    }
    if (!drawn.empty()) trace_back(std::move(drawn), filter);
  }

  /// Resamples a block of a filter's particles once their effective sample size has fallen to half,
  /// and not before, since resampling adds noise of its own. The likelihood's estimate is the
  /// product of the mean weights at those times and at the end. Returns the weights.
  std::vector<double> resample(u64 f, std::size_t block, double offset) {
    Filter& filter = filters_[f];
    const u32 start = starts_[f];
    const u32 count = filter.proposal->particles;
    const std::span<double> logs = std::span(log_weights_).subspan(place(block, start), count);
    const std::span<u32> parents = std::span(parents_).subspan(place(block, start), count);
    std::vector<double> weights(logs.begin(), logs.end());
    const double log_mean = analysis::normalise_logs(weights) - analysis::portable_log(count);
    std::iota(parents.begin(), parents.end(), start);
    const bool is_over = is_last() || std::isinf(log_mean);
    if (!is_over && analysis::effective_size(weights) > count / 2.0) return weights;
    filter.log_likelihood += log_mean;
    if (is_over) return weights;
    std::ranges::fill(logs, 0);
    std::ranges::transform(analysis::resample(weights, count, offset), parents.begin(),
                           [&](u32 chosen) { return start + chosen; });
    if (block != 0) return weights;
    std::vector<u32> founders(count);
    for (u32 i = 0; i < count; ++i) founders[i] = jobs_[parents[i]].replicate_of_groups();
    for (u32 i = 0; i < count; ++i) jobs_[start + i].founder = founders[i];
    return weights;
  }

  void predict_one_step(u64 f, std::size_t block, double offset) {
    Filter& filter = filters_[f];
    const std::span<double> logs =
        std::span(earlier_log_weights_)
            .subspan(place(block, starts_[f]), filter.proposal->particles);
    std::vector<u32> chosen;
    u32 chosen_at = kernels::kNever;
    for (std::size_t o = first_; o < end_; ++o) {
      if (block_of(o) != block) continue;
      if (std::exchange(chosen_at, all_[o].step) != all_[o].step) {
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

  /// Returns the bytes of the last state, which is made of a particle for each block.
  std::string last_state(std::span<const u32> particles) const {
    const kernels::Job& job = jobs_[particles.front()];
    const kernels::Plan& plan = *job.plan;
    std::vector<u32> words(plan.plane_words() * (plan.state_planes() + job.extra_planes()));
    const kernels::Planes lattice{words.data(), plan.plane_words()};
    const kernels::Planes extra{lattice.plane(plan.state_planes()), lattice.stride};
    kernels::Record record = kernels::Record::blank(job);
    compose(after_, [&](std::size_t block) { return particles[block]; }, job,
            {record, lattice, extra});
    return FittedState(plan, lattice, kernels::labels_in(job, extra)).bytes();
  }

  /// Follows the parents of a particle in each block back to the start.
  void trace_back(std::vector<u32> particles, Filter& filter) const {
    FilteredPath& path = filter.path;
    if (outputs_.state && filter.log_likelihood > -HUGE_VAL) path.state = last_state(particles);
    path.predictions.resize(all_.size());
    path.records.resize((history_.back().first_row + history_.back().rows) * record_width_);
    for (std::size_t left = history_.size(); left > 0; --left) {
      const RangeHistory& range = history_[left - 1];
      for (std::size_t i = 0, o = range.first_observation; i < range.observations; ++i, ++o)
        path.predictions[o] = range.predictions[particles[block_of(o)] * range.observations + i];
      const std::size_t length = range.rows * record_width_;
      std::copy_n(range.records.begin() + particles.front() * length, length,
                  path.records.begin() + range.first_row * record_width_);
      for (std::size_t block = 0; block < particles.size(); ++block)
        particles[block] = range.parents[place(block, particles[block])];
    }
  }

  std::span<Filter> filters_;
  const FilterBlocks& blocks_;
  const Observations& observations_;
  std::span<const Observation> all_;
  FilterOutputs outputs_;
  std::size_t record_width_;
  std::vector<u32> starts_;  ///< The index of each filter's first particle.
  std::vector<kernels::Job> jobs_;
  std::vector<u32> filter_of_;
  std::vector<double> log_weights_;  ///< The log weights since the last resampling, by `place`.
  std::vector<double> earlier_log_weights_;  ///< The log weights at the start of the step range.
  std::vector<u32> parents_;
  std::vector<RangeHistory> history_;
  ParticleStates before_;
  ParticleStates after_;
  kernels::StepRange step_range_;
  kernels::Resampling resampling_;
  std::size_t first_ = 0;  ///< The first observation of the current step range.
  std::size_t end_ = 0;
};

}  // namespace

std::uint64_t run_filters(std::span<Filter> filters, const Observations& observations,
                          const FilterBlocks& blocks, FilterOutputs outputs, Engine& engine,
                          const std::function<bool()>& should_stop) {
  return filters.empty()
             ? 0
             : Particles(filters, observations, blocks, outputs).run(engine, should_stop);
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
