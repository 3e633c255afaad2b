// PlainLattice's vaccination.
#include <numeric>

#include "kernels/reference/plain_lattice.hpp"

namespace epigrid::kernels {
namespace {

/// The pulses after `step`, or at it, whose lagged plane is kept by then.
std::vector<u32> pulses_waiting(const Policy& policy, u32 step) {
  std::vector<u32> pulses;
  for (u32 pulse = step; policy.delay > 0 && pulse <= step + policy.delay && pulse <= policy.stop;
       ++pulse) {
    if (policy.pulses_at(pulse)) pulses.push_back(pulse);
  }
  return pulses;
}

u64 word_of(const Geometry& geometry, u32 slot, u64 cell) {
  return slot * geometry.words() + cell / geometry.width * geometry.pitch() +
         cell % geometry.width / kWordBits;
}

}  // namespace

PlainLattice::Marks PlainLattice::infected() const {
  Marks marks;
  for (const std::uint8_t cell : cells_)
    marks.push_back(has_bit(plan_.model.infected.members, cell));
  return marks;
}

/// A square is a row's worth to either side, and then a column's worth.
PlainLattice::Marks PlainLattice::within(const Marks& marks, u32 distance) const {
  const std::int64_t width = plan_.geometry.width;
  const auto spread = [&](const Marks& from, std::int64_t stride, std::int64_t length) {
    Marks to(from.size());
    for (std::int64_t cell = 0; cell < std::ssize(from); ++cell) {
      const std::int64_t place = cell / stride % length;
      for (std::int64_t other = place - distance; from[cell] && other <= place + distance;
           ++other) {
        const std::int64_t wrapped = (other % length + length) % length;
        if (wrapped == other || plan_.geometry.periodic())
          to[cell + (wrapped - place) * stride] = true;
      }
    }
    return to;
  };
  return spread(spread(marks, 1, width), width, plan_.geometry.height);
}

u64 PlainLattice::region_of(u64 cell, const Policy& policy) const {
  const u64 width = plan_.geometry.width;
  const u64 row = cell / width * policy.region_rows / plan_.geometry.height;
  const u64 column = cell % width * policy.region_columns / width;
  return row * policy.region_columns + column;
}

std::vector<u64> PlainLattice::doses_by_region(const Policy& policy, const Marks& seen,
                                               u64 doses) const {
  std::vector<u64> infected(policy.regions());
  for (u64 cell = 0; cell < cells_.size(); ++cell)
    infected[region_of(cell, policy)] += seen[cell] ? 1 : 0;
  std::vector<u64> given(policy.regions());
  if (policy.strategy != kStrategy<Proportional>) {
    given[std::max_element(infected.begin(), infected.end()) - infected.begin()] = doses;
    return given;
  }
  const u64 total = std::accumulate(infected.begin(), infected.end(), u64{0});
  if (total == 0) return given;
  std::vector<std::pair<u64, u64>> shortfalls;  // From a whole dose more, and the region.
  for (u64 region = 0; region < given.size(); ++region) {
    __extension__ const auto product = static_cast<unsigned __int128>(doses) * infected[region];
    given[region] = product / total;
    shortfalls.emplace_back(total - product % total, region);
  }
  std::sort(shortfalls.begin(), shortfalls.end());
  shortfalls.resize(doses - std::accumulate(given.begin(), given.end(), u64{0}));
  for (const auto& [shortfall, region] : shortfalls) ++given[region];
  return given;
}

void PlainLattice::look(const Policy& policy, u32 step) {
  for (const u32 pulse : pulses_waiting(policy, step)) {
    if (step == 0 || pulse == step + policy.delay) lagged_[pulse] = infected();
  }
}

u64 PlainLattice::vaccinate(const Policy& policy, const Outcome& outcome) {
  const u32 step = outcome.steps;
  const Marks now = infected();
  const Marks seen = lagged_.contains(step) ? lagged_[step] : now;
  lagged_.erase(step);
  const u64 infected_now = std::count(now.begin(), now.end(), true);
  if ((infected_now == 0 && !policy.preventive) ||
      (infected_now < policy.trigger && outcome.peak_infected < policy.trigger))
    return 0;
  std::vector<u64> left =
      doses_by_region(policy, seen, std::min(policy.doses, policy.stockpile - outcome.doses));

  const bool ring = policy.strategy == kStrategy<Ring>;
  const Marks near = ring ? within(seen, policy.radius) : Marks(cells_.size(), true);
  const Marks too_near = ring && policy.inner_radius > 0 ? within(seen, policy.inner_radius - 1)
                                                         : Marks(cells_.size());
  std::vector<u64> eligible;
  for (u64 cell = 0; cell < cells_.size(); ++cell) {
    if (cells_[cell] == policy.from && near[cell] && !too_near[cell]) eligible.push_back(cell);
  }
  sort_by_uniform(eligible, step, Purpose::kDoseOrder);
  const std::vector<u32> luck =
      cell_uniforms(plan_.geometry, {plan_.seed, replicate_, step, Purpose::kEfficacy});
  u64 used = 0;
  for (const u64 cell : eligible) {
    u64& doses = left[region_of(cell, policy)];
    if (doses == 0) continue;
    --doses;
    ++used;
    if (luck[cell] < policy.efficacy) cells_[cell] = static_cast<std::uint8_t>(policy.to);
  }
  return used;
}

Snapshot PlainLattice::lagged(const Policy& policy) const {
  const Geometry& geometry = plan_.geometry;
  Snapshot planes(geometry, policy.lag_slots());
  for (const auto& [pulse, marks] : lagged_) {
    const u32 slot = policy.slot_of(policy.lagged_step(pulse));
    for (u64 cell = 0; cell < marks.size(); ++cell) {
      if (marks[cell])
        planes.words[word_of(geometry, slot, cell)] |= 1U << (cell % geometry.width % kWordBits);
    }
  }
  return planes;
}

void PlainLattice::restore(const Policy& policy, u32 step, const Snapshot& lattice,
                           const Snapshot& lagged) {
  const Geometry& geometry = plan_.geometry;
  for (u64 cell = 0; cell < cells_.size(); ++cell)
    cells_[cell] = lattice.compartment_at(geometry, cell % geometry.width, cell / geometry.width);
  for (const u32 pulse : pulses_waiting(policy, step)) {
    const u32 slot = policy.slot_of(policy.lagged_step(pulse));
    for (u64 cell = 0; cell < cells_.size() && pulse > step; ++cell) {
      lagged_[pulse].push_back(
          has_bit(lagged.words[word_of(geometry, slot, cell)], cell % geometry.width % kWordBits));
    }
  }
}

}  // namespace epigrid::kernels
