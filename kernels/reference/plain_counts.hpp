// A count lattice, one cell at a time. It shares with the fast back ends only the samplers of
// counts/sampling, the choice of the individual that a jump hits, and the elementary functions.
#pragma once

#include <functional>

#include "kernels/counts/jumps.hpp"
#include "kernels/reference/plain_replicate.hpp"

namespace epigrid::kernels {

class PlainCounts final : public PlainReplicate {
 public:
  /// Makes the job's initial state. The lattice counts into `record`.
  PlainCounts(const Job& job, Record& record);

  static double bytes_per_cell(const Plan& plan);

  void advance() override;
  Snapshot snapshot() const override { return counts_; }
  Snapshot arrivals() const override;
  void complete_record() override;
  void count_zones(u32 row) override;

 private:
  /// The individuals that a pulse or a placement can choose, and what becomes of them.
  struct Choice {
    u32 turn;
    u32 groups;
    u32 states;
    /// Returns how many of those chosen in one group and state are moved.
    std::function<u32(u32 chosen, int state, const Draw& draw)> moved;
    int to;  ///< The state to move to, or kNone for a move to `to_group`.
    int to_group = 0;
    u32 action = kNever;  ///< The index of the pulse's action, or kNever for a placement.
  };

  /// What one contact set's cases add to one class's rates, and the jumps that they throw.
  struct Field {
    std::vector<float> contacts;
    std::vector<float> cases;
    double share = 0;  ///< The cases' share of everyone, times `long_range`.
  };

  /// The jumps that have hit, by cell, group and rule.
  using Hits = std::map<std::tuple<u64, int, int>, u32>;

  std::vector<u64> group_census() const override;
  Targets individuals_in(u32 compartments) const override;
  u64 give_doses(u32 index, u32 turn, const Marks& marked, std::vector<u64> doses) override;
  void note_arrivals() override { note_arrivals_at(record().outcome.steps); }
  void note_arrivals_at(u32 step);
  u32 eligible_in(u32 index, u64 cell) const override;
  void restore_cells(const Snapshot& lattice, const Snapshot& labels,
                     const Snapshot& offered) override;
  Snapshot offered_planes() const override { return by_history_; }

  u64 index_of(int group, int state, u64 cell) const;
  u32 count_in(u64 cell, u32 groups, u32 states) const;
  u32 all_groups() const { return low_bits(plan().model.group_count); }
  Draw draw(u64 cell, Use use, u32 index) const;
  float sum_around(const std::vector<float>& values, u64 cell) const;
  Field field_of(int contact_set, int own_class) const;
  static float as_hazard(double hazard);
  double hazard_of(int group, int rule) const;
  float jump_hazard_up_to(int group, int last_rule) const;
  /// Returns the tables for this step's jumps. `areas` is memory for them.
  Dispersal current_dispersal(std::vector<u32>& areas) const;
  /// Returns the rule by which an individual accepts a jump, or kNone.
  int rule_hit(int contact_set, const JumpTarget& target, float drawn) const;
  /// Counts the hits of one field's jumps.
  void throw_jumps(int contact_set, int own_class, const Field& field, Hits& hits);
  /// Returns how many take each of a state's rules, given their hazards.
  std::vector<u32> draw_exits(u64 cell, u32 first_draw, u32 count,
                              const std::vector<float>& hazards);

  void take_exits(u64 index, const std::vector<Field>& fields, const Hits& hits, Snapshot& next);
  void count_moves_in(u64 cell, int group, const Rule& rule, u64 moves);
  void count_in_strata(u64 cell, int group, u32 column, u64 count);
  void fail(FailureCause cause, int rate, u64 cell) {
    failure_ = std::max(failure_, failure_code(cause, rate, cell));
  }

  float run_program(const CellRate& rate, int group, u64 cell) const;
  void evaluate_cell_rates();
  /// Finds the cells in which each action that does not scale everywhere would in this step.
  void mark_scaled_cells();
  std::vector<u32> scalings_in_areas(const Rule& rule, int group) const;
  /// Returns the factor on a rule's rate in a cell, or nothing if the rate is alike in all.
  std::optional<float> local_factor(const Rule& rule, int group, u64 cell) const;
  double max_local_factor(const Rule& rule, int group) const;
  /// Returns a hazard times its local factor, in a cell that holds someone to whom it applies.
  float in_cell(float hazard, const Rule& rule, int group, u64 cell);

  /// Adds to one word of `counts`, or fails if the cell would pass its limit.
  void add_newcomers(Snapshot& counts, u64 index, u64 newcomers, int rate);
  void give_birth(int group, Snapshot& next);
  void walk();
  void move_individuals();

  /// Returns the individuals at an index of `counts_` who have a dose history that is not empty.
  u32& with_history(u32 history, u64 index) {
    return by_history_.words[(history - 1) * counts_.words.size() + index];
  }
  /// Returns the individuals at an index of `counts_` whom an action's `once` does not rule out.
  u32 not_offered(u64 index, u32 action) const;
  u32 history_bit(u32 action) const;
  /// Takes the histories of `leaving` of the `pool` individuals at one index of `counts_` to
  /// another, or with none, away. They arrive with `settle_histories`.
  void carry(u64 from, std::optional<u64> to, u32 pool, u32 leaving, Draw first);
  /// Does the same for those whom a pulse has chosen, of whom `moved` go to the other index.
  void carry_dosed(u64 from, u64 to, u32 action, u32 chosen, u32 moved, Draw first);
  void settle_histories();

  void make_initial_state(const ParameterSet& parameters);
  /// Chooses up to `wanted` individuals in the marked cells of some rows. Returns how many were
  /// chosen, and how many of those moved.
  std::pair<u64, u64> choose_in_rows(const Choice& choice, std::span<const ZoneRun> rows,
                                     const Marks& marked, u64 wanted);
  std::vector<ZoneRun> rows_of(const Rectangle& area) const;
  u32 candidates_in(const Choice& choice, u64 cell) const;
  u64 choose_in_cell(const Choice& choice, u64 cell, u64 wanted);

  Snapshot counts_;
  u32 histories_;        ///< The number of dose histories, without the empty one.
  Snapshot by_history_;  ///< The counts of each dose history: see counts/dose_histories.hpp.
  std::map<std::pair<u32, u64>, u32>
      arriving_;  ///< The individuals on their way, by history and index.
  std::map<u32, Marks> scaled_cells_;
  std::vector<u32> first_infected_;  ///< The step of each cell's first case, or kNever.
  std::vector<u64> infections_;
  /// The value of each program in each cell, by rate and group.
  std::map<std::pair<int, int>, std::vector<float>> cell_rates_;
  u64 failure_ = 0;
};

}  // namespace epigrid::kernels
