#include "host/mean_field/analysis_text.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "host/io/text/text_table.hpp"

namespace epigrid::host {
namespace {

using analysis::Equilibrium;
using analysis::MeanFieldAnalysis;
using analysis::Timing;

std::string percent(double share) { return fmt::format("{:.3g} %", 100 * share); }

std::string listed(const analysis::Model& model, const analysis::Shares& shares) {
  std::vector<std::string> parts;
  for (std::size_t c = 0; c < shares.size(); ++c) {
    if (shares[c] > 0)
      parts.push_back(fmt::format("{} = {:.6g}", model.compartments[c], shares[c]));
  }
  return parts.empty() ? "all compartments empty" : fmt::format("{}", fmt::join(parts, ", "));
}

void add_groups(std::vector<TextRow>& rows, const analysis::Model& model,
                const analysis::Shares& by_group) {
  const std::size_t size = model.compartments.size();
  for (std::size_t group = 0; group < model.groups.names.size(); ++group) {
    if (model.groups.shares[group] == 0) continue;
    analysis::Shares own(by_group.begin() + group * size, by_group.begin() + (group + 1) * size);
    for (double& share : own) share /= model.groups.shares[group];
    rows.push_back(
        {"", fmt::format("within {}: {}", model.groups.names[group], listed(model, own))});
  }
}

std::string eigenvalues_of(const Equilibrium& point) {
  constexpr std::size_t kMaxShown = 6;
  std::vector<std::string> parts;
  for (const std::complex<double> value : point.eigenvalues) {
    if (value.imag() == 0) parts.push_back(fmt::format("{:.6g}", value.real()));
    if (value.imag() > 0)
      parts.push_back(fmt::format("{:.6g} ± {:.6g}i", value.real(), value.imag()));
  }
  if (parts.size() > kMaxShown) {
    parts.resize(kMaxShown);
    parts.emplace_back("and lower ones");
  }
  return parts.empty() ? "no eigenvalues" : fmt::format("eigenvalues {}", fmt::join(parts, ", "));
}

std::string herd_immunity_text(const analysis::Model& model,
                               const analysis::Reproduction& reproduction) {
  if (!reproduction.herd_immunity) return "none: no level of immunity brings R0 down to 1";
  if (*reproduction.herd_immunity == 0) return "not needed to stop an invasion";
  std::vector<std::string> names;
  for (const std::size_t c : reproduction.susceptible) names.push_back(model.compartments[c]);
  return fmt::format(
      "{} of the susceptible{}", percent(*reproduction.herd_immunity),
      names.size() > 1 ? fmt::format(", in each of {}", fmt::join(names, ", ")) : "");
}

std::string reproduction_text(const analysis::Model& model, const MeanFieldAnalysis& mean_field,
                              const std::optional<SpatialR0>& on_lattice) {
  const analysis::Reproduction& reproduction = *mean_field.reproduction;
  const bool frozen = mean_field.timing == Timing::kFrozen;
  const bool dilutes = model.is_open() && !mean_field.in_amounts && !frozen;
  std::vector<TextRow> rows{{frozen ? "Spectral radius of K" : "R0",
                             fmt::format("{:.6g}{}", reproduction.r0,
                                         dilutes ? ", the threshold for the infected share" : "")}};
  if (on_lattice && on_lattice->changes_the_answer())
    rows.push_back({"On this lattice", fmt::format("{:.3g}", on_lattice->spatial)});
  if (reproduction.r0_of_means) {
    rows.push_back({"With mean rates",
                    fmt::format("{:.6g}, which is not the threshold", *reproduction.r0_of_means)});
  } else if (dilutes) {
    rows.push_back({"R0 for the number infected",
                    reproduction.r0_absolute ? fmt::format("{:.6g}", *reproduction.r0_absolute)
                                             : "none: infections never end"});
  }
  rows.push_back({"R at the start", reproduction.r_initial
                                        ? fmt::format("{:.6g}", *reproduction.r_initial)
                                        : "undefined there"});
  rows.push_back(
      {"Disease-free state", listed(model, reproduction.disease_free) +
                                 (reproduction.r0_of_means ? ", as a period begins" : "")});
  if (!frozen) rows.push_back({"Herd immunity", herd_immunity_text(model, reproduction)});
  std::string failures;
  for (const auto& [name, failure] : reproduction.conditions)
    failures += failure.empty() ? "" : name + " fails; ";
  rows.push_back({"Conditions A1 to A5", failures.empty() ? "hold, as checked numerically"
                                                          : failures + "see the warnings"});
  return (frozen ? "\nReproduction, with the rates held at t = 0\n" : "\nReproduction\n") +
         format_table(rows, 2);
}

std::string matrices_text(const analysis::Reproduction& reproduction) {
  constexpr std::size_t kMaxShown = 6;
  if (reproduction.infected.size() > kMaxShown) return "";
  std::vector<TextRow> rows{{"", ""}};
  std::ranges::copy(reproduction.infected, std::back_inserter(rows[0]));
  for (const auto& [name, matrix] :
       {std::pair("F", &reproduction.f), {"V", &reproduction.v}, {"K", &reproduction.k}}) {
    for (std::size_t i = 0; i < matrix->size(); ++i) {
      TextRow& row = rows.emplace_back(TextRow{i == 0 ? name : "", reproduction.infected[i]});
      for (const double entry : (*matrix)[i]) row.push_back(fmt::format("{:.6g}", entry));
    }
  }
  return fmt::format("\nNext generation: new infections F, other flows V, and K = F V^-1{}\n",
                     reproduction.r0_of_means ? ", from means over the period" : "") +
         format_table(rows, 2);
}

std::string elasticities_text(std::vector<analysis::Elasticity> elasticities, const char* of) {
  constexpr std::size_t kMaxShown = 20;
  std::erase_if(elasticities, [](const analysis::Elasticity& one) { return !one.value; });
  if (elasticities.empty()) return "";
  std::stable_sort(elasticities.begin(), elasticities.end(), [](const auto& a, const auto& b) {
    return std::abs(*a.value) > std::abs(*b.value);
  });
  elasticities.resize(std::min(elasticities.size(), kMaxShown));
  std::vector<TextRow> rows;
  rows.reserve(elasticities.size());
  for (const auto& [name, value] : elasticities)
    rows.push_back({name, *value == 0 ? "0 %" : fmt::format("{:+.3f} %", *value)});
  return fmt::format(
             "\nElasticities: the change in {} for a 1 % rise in a parameter, largest first\n",
             of) +
         format_table(rows);
}

std::string cycles_text(const Scenario& scenario, const MeanFieldAnalysis& mean_field) {
  const auto size = [&](double infected) {
    return mean_field.in_amounts ? fmt::format("{:.6g}", infected) : percent(infected);
  };
  std::string text = "\nPeriodic orbits\n";
  if (mean_field.dulac == analysis::DulacVerdict::kNoPeriodicOrbits) {
    return text +
           "  None: the Bendixson-Dulac function keeps one sign. The sign was checked "
           "numerically.\n";
  }
  text += mean_field.dulac == analysis::DulacVerdict::kInconclusive
              ? "  The Bendixson-Dulac test is inconclusive: its function, checked numerically, "
                "does not have one fixed sign.\n"
              : "  The Bendixson-Dulac test does not apply: it needs three compartments and "
                "continuous rates.\n";
  for (const analysis::Cycle& cycle : mean_field.cycles) {
    text +=
        fmt::format("  {} cycle with period {:.6g}{}, in which {} to {} are infected.\n",
                    stability_of(cycle) == "unstable" ? "An unstable" : "A " + stability_of(cycle),
                    cycle.period, scenario.time_unit.empty() ? "" : " " + scenario.time_unit,
                    size(cycle.min_infected), size(cycle.max_infected));
  }
  if (!mean_field.cycles.empty()) return text;
  return text + (mean_field.cycles_searched ? "  A numerical search found no cycle.\n"
                                            : "  The model is too large to search for cycles.\n");
}

std::string outlook(const MeanFieldAnalysis& mean_field) {
  const std::vector<Equilibrium>& points = mean_field.equilibria.points;
  const auto endemic = std::count_if(points.begin(), points.end(),
                                     [](const Equilibrium& p) { return p.endemic && p.stable(); });
  const bool cycles =
      std::any_of(mean_field.cycles.begin(), mean_field.cycles.end(),
                  [](const analysis::Cycle& c) { return stability_of(c) != "unstable"; });
  const double r0 = mean_field.reproduction->r0;
  if (r0 <= 1) {
    if (endemic > 0)
      return ", but a stable endemic state exists: a large enough start keeps the infection going.";
    if (cycles)
      return ", but a stable cycle exists: a large enough start keeps the infection going.";
    if (r0 == 1) return ": exactly at the threshold.";
    const bool tips =
        std::any_of(points.begin(), points.end(), [](const Equilibrium& p) { return p.endemic; });
    return tips ? ": a small outbreak dies out, and no endemic state is stable."
                : ": a small outbreak dies out.";
  }
  if (mean_field.final_size && endemic == 0) {
    return fmt::format(": an epidemic takes off and burns out. Its final size is {}.",
                       percent(mean_field.final_size->ever_infected));
  }
  if (endemic > 0 && cycles)
    return ": the infection invades, and the initial state decides between a stable endemic state "
           "and a cycle.";
  if (endemic > 1)
    return fmt::format(
        ": the infection invades, and the initial state decides among {} stable endemic states.",
        endemic);
  if (endemic == 1) return ": the infection invades, and there is one stable endemic state.";
  return cycles ? ": the infection invades, and comes in sustained oscillations."
                : ": the infection invades, but no isolated endemic state is stable.";
}

}  // namespace

std::string against_one(double value) {
  const int digits =
      value == 1
          ? 3
          : std::clamp(2 - static_cast<int>(std::floor(std::log10(std::abs(value - 1)))), 3, 10);
  return fmt::format("{:.{}g}", value, value >= 1000 ? 6 : digits);
}

std::string title_line(const Scenario& scenario) {
  return scenario.title.empty() ? "" : scenario.title + "\n\n";
}

std::string name_of(analysis::Stability type) {
  constexpr std::array kNames{"stable node",   "stable focus",   "saddle",
                              "unstable node", "unstable focus", "non-hyperbolic"};
  return kNames.at(static_cast<std::size_t>(type));
}

std::string stability_of(const analysis::Cycle& cycle) {
  if (cycle.neutral()) return "neutral";
  return cycle.multiplier < 1 ? "stable" : "unstable";
}

std::string headline(const MeanFieldAnalysis& mean_field,
                     const std::optional<SpatialR0>& on_lattice) {
  if (!mean_field.reproduction) return "This model has no R0.";
  const double r0 = mean_field.reproduction->r0;
  if (mean_field.timing == Timing::kFrozen) {
    return fmt::format(
        "The rates vary in time. Their values at t = 0 give a reproduction number of {}, which is "
        "not a threshold for the infection.",
        against_one(r0));
  }
  if (on_lattice && on_lattice->changes_the_answer()) {
    return fmt::format(
        "R0 = {} on this lattice (r0_spatial), and {} in a well-mixed population: a small outbreak "
        "{}.",
        against_one(on_lattice->spatial), against_one(r0),
        on_lattice->hides_crowded_places()
            ? fmt::format(
                  "can take off only in the map's crowded places, where R0 is up to about {:.2g}",
                  on_lattice->crowded)
        : on_lattice->spatial <= 1 ? "dies out"
                                   : "can take off");
  }
  if (mean_field.timing == Timing::kConstant)
    return "R0 = " + against_one(r0) + outlook(mean_field);
  return fmt::format(
      "R0 = {}, with rates that repeat every {:.6g}: a small outbreak {} from one period to the "
      "next.",
      against_one(r0), mean_field.period, r0 > 1 ? "grows" : "does not grow");
}

TextTable equilibria_table(const analysis::Model& model, const MeanFieldAnalysis& mean_field) {
  if (mean_field.timing == Timing::kPeriodic) return {};
  std::vector<TextRow> rows;
  for (const Equilibrium& point : mean_field.equilibria.points) {
    rows.push_back({point.endemic ? "endemic" : "disease-free", listed(model, point.shares)});
    if (point.endemic) add_groups(rows, model, point.by_group);
    rows.push_back({"", name_of(point.type) + "; " + eigenvalues_of(point)});
    if (model.is_open() && !mean_field.in_amounts)
      rows.push_back(
          {"", fmt::format("the population's growth rate is {:.6g}", point.growth_rate)});
  }
  for (const analysis::Continuum& continuum : mean_field.equilibria.continua) {
    std::vector<std::string> present;
    for (std::size_t c = 0; c < continuum.example.size(); ++c) {
      if (continuum.example[c] > 0) present.push_back(model.compartments[c]);
    }
    rows.push_back(
        {"continuum",
         fmt::format("{} states in {} that mix {}", continuum.endemic ? "endemic" : "disease-free",
                     pluralize(static_cast<double>(continuum.dimension), "dimension"),
                     fmt::join(present, ", "))});
  }
  if (const auto& end = mean_field.final_size) {
    rows.push_back(
        {"final size",
         fmt::format("{} are ever infected, starting from {}", percent(end->ever_infected),
                     end->from_trace ? "a trace of infection" : "the initial state")});
    rows.push_back({"", "it ends at " + listed(model, end->shares)});
    add_groups(rows, model, end->by_group);
  }
  if (rows.empty()) rows.push_back({"none", "was found"});
  TextTable table{
      fmt::format("Equilibria, in {}{}{}", mean_field.in_amounts ? "amounts" : "shares",
                  mean_field.groups.size() > 1 ? ", with each group's total held fixed" : "",
                  mean_field.timing == Timing::kFrozen ? ", if the rates stayed as at t = 0" : ""),
      rows, 2, false};
  if (mean_field.in_amounts && !model.in_amounts)
    table.notes.emplace_back("The amounts are multiples of the starting population.");
  if (model.in_amounts && !mean_field.in_amounts)
    table.notes.emplace_back(
        "The population grows or shrinks without bound, so only its shares can reach an "
        "equilibrium.");
  for (const std::size_t c : mean_field.tallies)
    table.notes.push_back(model.compartments[c] +
                          " is a cumulative count, and is left out of the equilibria.");
  return table;
}

std::string analysis_text(const Scenario& scenario, const MeanFieldAnalysis& mean_field,
                          const std::optional<SpatialR0>& on_lattice,
                          const std::optional<PairThreshold>& pairs) {
  const analysis::Model& model = *scenario.model;
  std::string text = title_line(scenario) + headline(mean_field, on_lattice) + "\n";
  if (const auto& reproduction = mean_field.reproduction) {
    if (const std::string note = well_mixed_note(scenario, on_lattice, pairs); !note.empty())
      text += wrapped(note);
    text += reproduction_text(model, mean_field, on_lattice) + matrices_text(*reproduction) +
            elasticities_text(reproduction->elasticities,
                              mean_field.timing == Timing::kFrozen ? "that radius" : "R0");
  }
  if (mean_field.timing == Timing::kPeriodic) return text;
  return text + equilibria_table(model, mean_field).text() + cycles_text(scenario, mean_field);
}

}  // namespace epigrid::host
