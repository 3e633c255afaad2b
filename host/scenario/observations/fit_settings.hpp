// A scenario's [fit] table: the priors, the data, and what the data are observations of.
#pragma once

#include <algorithm>
#include <memory>

#include "analysis/inference/noise.hpp"
#include "analysis/inference/prior.hpp"
#include "analysis/model/expression.hpp"
#include "host/base/diagnostic.hpp"
#include "host/base/input_error.hpp"
#include "host/io/series/time_series.hpp"

namespace epigrid::host {

struct FittedKey {
  /// The name of the posterior's column: a parameter's name, or else the key.
  std::string name;
  std::string key;  ///< The key as --set takes it.
  analysis::Prior prior;
  Origin origin;
};

/// The part of the population that something is counted in.
struct Stratum {
  enum class Kind : std::uint8_t { kEveryone, kZone, kGroup };

  Kind kind = Kind::kEveryone;
  std::size_t index = 0;
};

/// A variable of an observation's expressions that the trajectory or the data supply.
struct ObservedVariable {
  enum class What : std::uint8_t { kCount, kFlow, kPeople, kTrials };

  std::size_t variable;
  What what;
  /// The compartment of a count. For a flow, 0 is the infections and then come the named ones.
  std::size_t index = 0;
  Stratum stratum{};
};

struct ObservedSeries {
  /// The column's name, followed by its `where` if several series read that column.
  std::string column;
  std::shared_ptr<const TimeSeries> data;
  /// A binomial's trials, if they are a column of the data.
  std::shared_ptr<const TimeSeries> trials{};
  analysis::Noise noise = analysis::Noise::kPoisson;
  analysis::Expression mean{};
  analysis::Expression spread{};  ///< The noise's `size`, `sd` or `trials`.
  Stratum stratum{};              ///< The zone or the group that `by` gives the series.
  /// The number of variables of the expressions. The model's own come first.
  std::size_t variable_count = 0;
  std::vector<ObservedVariable> variables{};
  /// The time-varying parameters that `mean` and `spread` read, each after the parameters that it
  /// reads.
  std::vector<std::size_t> varying{};
  bool reads_flows = false;
  bool reads_counts = false;
  bool reads_time = false;
  bool spread_varies = false;
  Origin origin{};

  bool is_of_counts() const { return noise != analysis::Noise::kNormal; }
  bool is_of_new_cases() const { return reads_flows && !reads_counts; }
};

enum class FilterKind : std::uint8_t { kAuto, kBootstrap, kBlock };
inline constexpr std::array kFilterNames{"auto", "bootstrap", "block"};

/// The [fit] table.
struct FitSettings {
  std::string path;               ///< The path of the data file.
  std::vector<FittedKey> priors;  ///< The fitted keys, sorted by name.
  std::vector<ObservedSeries> series;
  FilterKind filter = FilterKind::kAuto;
  bool corrects_data = false;  ///< Whether release 0.1 misread the data.
  Diagnostics diagnostics;     ///< Warnings about the data, which only a fit shows.

  /// Returns whether any series reads flows, or else counts, within zones or within groups.
  bool reads(Stratum::Kind kind, bool flows) const {
    return std::ranges::any_of(series, [&](const ObservedSeries& one) {
      return std::ranges::any_of(one.variables, [&](const ObservedVariable& variable) {
        return variable.stratum.kind == kind &&
               (variable.what == ObservedVariable::What::kFlow) == flows;
      });
    });
  }
};

}  // namespace epigrid::host
