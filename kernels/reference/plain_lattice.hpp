// A lattice of one byte a cell.
#pragma once

#include <set>
#include <vector>

#include "kernels/reference/plain_replicate.hpp"

namespace epigrid::kernels {

/// Returns every cell's uniform, in row-major order.
std::vector<u32> cell_uniforms(const Geometry& geometry, const Stream& stream);
/// Returns every cell's group at the start of one replicate, in row-major order.
std::vector<std::uint8_t> cell_groups(const Plan& plan, u32 replicate);

class PlainLattice final : public PlainReplicate {
 public:
  /// The memory of a cell: two states, a group, its offers, a uniform, a target, an index to sort,
  /// and some bits.
  static constexpr double kBytesPerCell = 6 + 2 * sizeof(u32) + sizeof(u64);

  /// Makes the job's initial state. The lattice counts into `record`.
  PlainLattice(const Job& job, Record& record);

  void advance() override;
  Snapshot snapshot() const override;
  Snapshot arrivals() const override;

 private:
  std::vector<u64> group_census() const override;
  Targets individuals_in(u32 compartments) const override;
  u64 give_doses(u32 index, u32 turn, const Marks& marked, std::vector<u64> doses) override;
  void note_arrivals() override { note_arrivals_at(record().outcome.steps); }
  void note_arrivals_at(u32 step);
  u32 eligible_in(u32 index, u64 cell) const override;
  void restore_cells(const Snapshot& lattice, const Snapshot& labels,
                     const Snapshot& offered) override;
  Snapshot offered_planes() const override;
  Snapshot moving_labels() const override;

  void make_initial_state(const Job& job);
  void start_from(const GivenStart& start);
  Census census() const;
  std::vector<Hazard> hazards() const;
  void exchange();
  void take(const Rule& rule, std::uint8_t& cell);
  /// Returns the cells that this step's jumps hit, each with the rule, sorted.
  std::set<std::pair<u64, int>> jumps(const std::vector<Hazard>& hazards) const;
  /// Returns the summed weight of a cell's contacts.
  double contacts_around(u64 cell, int contact_set) const;
  void sort_by_uniform(std::vector<u64>& cells, u32 step, Purpose purpose) const;

  std::vector<std::uint8_t> cells_;
  std::vector<std::uint8_t> groups_;
  /// A bit for each action with `once` that has offered the cell's individual a dose.
  std::vector<std::uint16_t> offered_;
  /// The step at which each cell was first infected, or kNever. Only a plan that maps arrivals
  /// fills the list.
  std::vector<u32> first_infected_;
};

}  // namespace epigrid::kernels
