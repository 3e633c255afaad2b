#include "host/studies/fit/particle_states.hpp"

#include <algorithm>
#include <utility>

namespace epigrid::host {
namespace {

std::size_t words_of_state(const kernels::Job& job) {
  return job.plan->plane_words() * (job.plan->state_planes() + job.extra_planes());
}

/// Calls `body(plane, offset, size)` for each plane of a state, with its place in a copy.
template <class Body>
void for_state_planes(const kernels::Job& job, const kernels::JobState& state, const Body& body) {
  const std::size_t size = job.plan->plane_words();
  const int own = job.plan->state_planes();
  const int all = own + static_cast<int>(job.extra_planes());
  for (int p = 0; p < all; ++p)
    body(p < own ? state.lattice.plane(p) : state.extra.plane(p - own), p * size, size);
}

}  // namespace

void ParticleStates::prepare(std::span<const kernels::Job> jobs,
                             std::vector<std::uint32_t> flow_rows) {
  flow_rows_ = std::move(flow_rows);
  words_each_ = totals_each_ = 0;
  const kernels::ParameterSet* last = nullptr;
  for (const kernels::Job& job : jobs) {
    if (std::exchange(last, job.parameters) == job.parameters) continue;
    const kernels::TallyShape shape = job.plan->tally_shape();
    words_each_ = std::max(words_each_, words_of_state(job));
    totals_each_ =
        std::max(totals_each_, shape.length() + flow_rows_.size() * shape.flow_columns());
  }
  where_.assign(jobs.size(), Where::kNowhere);
  outcomes_.resize(jobs.size());
  words_.resize(jobs.size() * words_each_);
  totals_.resize(jobs.size() * totals_each_);
}

void ParticleStates::save(std::size_t particle, const kernels::Job& job,
                          const kernels::JobState& state) {
  const kernels::Record& record = state.record;
  where_[particle] = Where::kHere;
  outcomes_[particle] = record.outcome;
  auto next = std::ranges::copy(record.tallies, totals_.begin() + particle * totals_each_).out;
  for (const std::size_t row : flow_rows_) {
    const std::size_t columns = job.plan->tally_shape().flow_columns();
    next = std::copy_n(record.flows.begin() + row * columns, columns, next);
  }
  for_state_planes(job, state,
                   [&](const kernels::u32* plane, std::size_t offset, std::size_t size) {
                     std::copy_n(plane, size, words_.begin() + particle * words_each_ + offset);
                   });
}

bool ParticleStates::all_are_held() const {
  return std::ranges::find(where_, Where::kHere) == where_.end();
}

void ParticleStates::load(std::size_t particle, const kernels::Job& job,
                          const kernels::JobState& state) const {
  if (where_[particle] == Where::kHeld) return held->load(particle, job, state);
  kernels::Record& record = state.record;
  record.outcome = outcomes_[particle];
  auto next = std::ranges::copy_n(totals_.begin() + particle * totals_each_,
                                  std::ssize(record.tallies), record.tallies.begin())
                  .in;
  for (const std::size_t row : flow_rows_) {
    const std::ptrdiff_t columns = job.plan->tally_shape().flow_columns();
    next = std::ranges::copy_n(next, columns, record.flows.begin() + row * columns).in;
  }
  for_state_planes(job, state, [&](kernels::u32* plane, std::size_t offset, std::size_t size) {
    std::copy_n(words_.begin() + particle * words_each_ + offset, size, plane);
  });
}

void ParticleStates::load_zone(std::size_t particle, std::uint32_t zone, const kernels::Job& job,
                               const kernels::JobState& state) const {
  const kernels::TallyShape shape = job.plan->tally_shape();
  const std::size_t columns = shape.stratum_columns();
  const kernels::u64* saved = &totals_[particle * totals_each_];
  kernels::Record& record = state.record;
  if (job.plan->tallies_zones) {
    kernels::u64* const tallies = &record.view(*job.plan).tallies.in_stratum(zone, 0);
    std::copy_n(saved + (tallies - record.tallies.data()), columns, tallies);
    saved += shape.length() + (1 + zone) * columns;
    for (const std::size_t row : flow_rows_) {
      std::copy_n(saved, columns, &record.flows[row * shape.flow_columns() + (1 + zone) * columns]);
      saved += shape.flow_columns();
    }
  }
  const kernels::ZoneView zones = job.plan->counts->landscape.zones.view();
  for_state_planes(job, state, [&](kernels::u32* plane, std::size_t offset, std::size_t /*size*/) {
    for (std::uint32_t r = zones.first_run[zone]; r < zones.first_run[zone + 1]; ++r) {
      const kernels::ZoneRun& run = zones.runs[r];
      std::copy_n(&words_[particle * words_each_ + offset + run.first_cell], run.length,
                  plane + run.first_cell);
    }
  });
}

double ParticleStates::bytes_for(const kernels::Job& job) {
  return static_cast<double>(words_of_state(job) * sizeof(kernels::u32) + sizeof(kernels::Outcome));
}

}  // namespace epigrid::host
