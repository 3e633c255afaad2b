// What the analysis of a model finds.
#pragma once

#include <complex>

#include "analysis/errors.hpp"
#include "analysis/mean_field/field.hpp"
#include "analysis/model/expansion.hpp"

namespace epigrid::analysis {

using Rows = std::vector<std::vector<double>>;

/// One of van den Driessche and Watmough's conditions, A1 to A5.
struct Condition {
  std::string name;
  std::string failure;  ///< Why the condition fails, or empty if it holds.
};

struct Elasticity {
  std::string parameter;
  std::optional<double> value;
};

struct Reproduction {
  Shares disease_free;
  std::vector<std::string> infected;  ///< The names of the matrices' rows and columns.
  Rows f;
  Rows v;
  Rows k;
  double r0 = 0;
  /// The people whom one in each compartment infects in a unit of time, at the disease-free state.
  /// A periodic model has none.
  std::vector<double> infectiousness;
  /// The spectral radius of K in a periodic model, where K is made from the means of F and V.
  std::optional<double> r0_of_means;
  std::optional<double> r0_absolute;
  std::optional<double> r_initial;
  /// The herd immunity threshold, or nothing if no share is enough.
  std::optional<double> herd_immunity;
  std::vector<std::size_t> susceptible;  ///< The compartments that `herd_immunity` is a share of.
  std::vector<Elasticity> elasticities;
  std::vector<Condition> conditions;
};

enum class Stability : std::uint8_t {
  kStableNode,
  kStableFocus,
  kSaddle,
  kUnstableNode,
  kUnstableFocus,
  kNonHyperbolic
};

struct Equilibrium {
  Shares shares;
  bool endemic = false;
  /// The Jacobian's eigenvalues, or none where the field has no derivative.
  std::vector<std::complex<double>> eigenvalues;
  Stability type = Stability::kNonHyperbolic;
  double growth_rate = 0;  ///< The growth rate of the population.
  Shares by_group{};       ///< The shares by group and compartment, which `summed` fills in.

  bool stable() const { return type == Stability::kStableNode || type == Stability::kStableFocus; }
  /// Returns whether the equilibrium is stable, and each share of `state` is within the relative
  /// `tolerance` of it. A share that is 0 here must be below a thousandth of the tolerance.
  bool has_caught(const Shares& state, double tolerance) const;
};

struct Continuum {
  Shares example;  ///< One equilibrium of the continuum. All have the same compartments empty.
  bool endemic = false;
  std::size_t dimension = 1;
};

struct Equilibria {
  std::vector<Equilibrium> points;  ///< The isolated equilibria, by rising infected share.
  std::vector<Continuum> continua;
  /// Whether there were too many combinations of compartments to try them all.
  bool cut_short = false;
};

struct FinalSize {
  Shares shares;
  /// The attack rate, initial cases included, as a share of the initial people.
  double ever_infected = 0;
  /// Whether the start had no infection, so that a trace of it was added.
  bool from_trace = false;
  Shares by_group{};
};

enum class DulacVerdict : std::uint8_t { kNoPeriodicOrbits, kInconclusive, kNotApplicable };

struct Cycle {
  double period = 0;
  Shares point;  ///< The state at which infection peaks.
  double min_infected = 0;
  double max_infected = 0;
  double multiplier = 0;  ///< The largest nontrivial Floquet multiplier.

  bool neutral() const { return std::abs(multiplier - 1) < 1e-4; }
};

/// How the analysis treats time. Rates that vary in time are `kFrozen` at t = 0 unless they have a
/// period. R0 is then no threshold.
enum class Timing : std::uint8_t { kConstant, kFrozen, kPeriodic };

struct MeanFieldAnalysis {
  Timing timing = Timing::kConstant;
  double period = 0;
  /// Whether the states are amounts. A model in amounts is analysed in shares if only its shares
  /// reach a steady state.
  bool in_amounts = false;
  /// The compartments that only count. The analysis leaves them out, so they are 0 in all states
  /// but the final one.
  std::vector<std::size_t> tallies;
  std::optional<Reproduction> reproduction;
  std::optional<ModelError> why_no_r0;
  std::vector<std::vector<std::size_t>> groups;  ///< Sets of compartments that keep their totals.
  Equilibria equilibria;
  std::optional<FinalSize> final_size;
  DulacVerdict dulac = DulacVerdict::kNotApplicable;
  bool cycles_searched = false;
  std::vector<Cycle> cycles;
  std::vector<std::string> warnings;
};

inline constexpr std::size_t kMaxInfectedWithPeriod = 32;

struct AnalysisInput {
  const Model& model;
  double dt;
  Shares initial;
  std::optional<Shares> disease_free;
  std::optional<double> period{};
  bool only_r0 = false;  ///< Whether to find R0 alone, since the other results take far longer.
};

/// Analyses a model's ODE. A model that has no R0 still gets the other results. Throws
/// ConvergenceError.
MeanFieldAnalysis analyze(const AnalysisInput& input);

/// Returns the analysis of an expansion, summed to the compartments of the original model. Only the
/// matrices keep the expansion's compartments. The equilibria and the final state also get their
/// shares by group.
MeanFieldAnalysis summed(MeanFieldAnalysis findings, const Expansion& expansion);

/// Returns the equilibrium that the ODE comes to from `start`, or else one near `guess`, which it
/// may circle.
std::optional<Equilibrium> long_run_equilibrium(const Model& model, double dt, const Shares& start,
                                                const Shares& guess);

}  // namespace epigrid::analysis
