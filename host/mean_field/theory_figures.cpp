#include "host/mean_field/theory_figures.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "analysis/mean_field/dulac.hpp"
#include "analysis/mean_field/integrator.hpp"
#include "host/ensemble/maps/lattice_picture.hpp"
#include "host/report/curves.hpp"
#include "host/scenario/mean_field.hpp"
#include "kernels/parallel.hpp"

namespace epigrid::host {
namespace {

using analysis::Shares;

class Triangle {
 public:
  Triangle(const analysis::AnalysisInput& input, const analysis::MeanFieldAnalysis& mean_field)
      : input_(input),
        mean_field_(mean_field),
        field_(input.model, input.dt, analysis::Clock::kStopped),
        roles_(analysis::dulac_roles(input.model)) {}

  Figure phase_portrait(int threads) const {
    constexpr Style kFaint{0x999999, Dash::kSolid, Marker::kNone, 0.8};
    constexpr Style kFromStart{0x0072B2};
    constexpr Style kCycle{0xD55E00, Dash::kSolid, Marker::kNone, 2.4};
    Chart chart = blank("Phase portrait");
    const Points starts{{0.99, 0.01}, {0.8, 0.2},   {0.6, 0.4},   {0.4, 0.6},
                        {0.2, 0.8},   {0.02, 0.98}, {0.7, 0.005}, {0.05, 0.1}};
    std::vector<Points> orbits(starts.size());
    kernels::parallel_for(starts.size(), threads, [&](std::size_t i, int) {
      Shares shares(3, std::max(1 - starts[i].x - starts[i].y, 0.0));
      shares[roles_[0]] = starts[i].x;
      shares[roles_[1]] = starts[i].y;
      orbits[i] = orbit(shares, 1e100);
    });
    for (const Points& points : orbits) chart.line(points, kFaint);
    if (field_.infected_in(input_.initial) > 0) {
      chart.line(orbit(input_.initial, 1e100), kFromStart);
      chart.markers({project(input_.initial)}, {kFromStart.colour, Dash::kSolid, Marker::kSquare},
                    4.5);
      chart.key("from the start", {kFromStart.colour, Dash::kSolid, Marker::kSquare});
    }
    for (const analysis::Cycle& cycle : mean_field_.cycles)
      chart.line(orbit(cycle.point, cycle.period), kCycle);
    if (!mean_field_.cycles.empty()) chart.key("cycle", kCycle);
    for (const bool stable : {true, false}) {
      const Style style{0x111111, Dash::kSolid, stable ? Marker::kCircle : Marker::kRing, 0};
      Points points;
      for (const analysis::Equilibrium& point : mean_field_.equilibria.points) {
        if (point.stable() == stable) points.push_back(project(point.shares));
      }
      chart.markers(points, style, 4.5);
      if (!points.empty()) chart.key(stable ? "stable state" : "other equilibrium", style);
    }
    return chart.figure(
        "phase-portrait",
        "Trajectories of the ODE. The grey ones start near the edges of the triangle.");
  }

  Figure dulac_map() const {
    constexpr std::uint32_t kSide = 240;
    constexpr Colour kBelow = 0xA6D3F0;
    constexpr Colour kAbove = 0xE69F00;
    constexpr std::uint32_t kBlock = 4;
    const auto sign_at = [&](std::uint32_t x, std::uint32_t y) -> Colour {
      const double g = analysis::dulac_function(field_, (x + 0.5) / kSide, 1 - (y + 0.5) / kSide);
      return !(std::abs(g) > 1e-15) ? 0xDDDDDD : g > 0 ? kAbove : kBelow;
    };
    Image corners(kSide / kBlock + 1, kSide / kBlock + 1);
    for (std::uint32_t y = 0; y < kSide / kBlock; ++y) {
      for (std::uint32_t x = 0; x < y; ++x) corners.at(x, y) = sign_at(x * kBlock, y * kBlock);
    }
    // Only the blocks whose corners differ, or lie outside the triangle, are taken pixel by pixel.
    Image signs(kSide, kSide);
    for (std::uint32_t y = 0; y < kSide; ++y) {
      for (std::uint32_t x = 0; x < y; ++x) {
        const std::uint32_t left = x / kBlock;
        const std::uint32_t top = y / kBlock;
        const Colour first = corners.at(left, top);
        const bool is_even = left < top && first == corners.at(left + 1, top) &&
                             first == corners.at(left, top + 1) &&
                             first == corners.at(left + 1, top + 1);
        signs.at(x, y) = is_even ? first : sign_at(x, y);
      }
    }
    Chart chart = blank("Sign of the Dulac function G", &signs);
    chart.swatch("G < 0", kBelow);
    chart.swatch("G > 0", kAbove);
    return chart.figure(
        "dulac-sign",
        mean_field_.dulac == analysis::DulacVerdict::kNoPeriodicOrbits
            ? "G keeps one sign, as checked numerically, so the ODE has no periodic orbit."
            : "G does not have one fixed sign, so the test does not rule out periodic orbits.");
  }

 private:
  Chart blank(const std::string& title, const Image* background = nullptr) const {
    const auto axis = [&](std::size_t role) {
      return ChartAxis::between(
          input_.model.compartments[roles_.at(role)] + " (share of the population)", 0, 1);
    };
    Chart chart(title, axis(0), axis(1));
    if (background != nullptr) chart.picture(*background);
    chart.line({{0, 1}, {1, 0}}, {0x555555, Dash::kSolid, Marker::kNone, 1});
    return chart;
  }

  ChartPoint project(const Shares& shares) const { return {shares[roles_[0]], shares[roles_[1]]}; }

  /// Returns the trajectory from `start` up to the time `until`, or as far as some thousands of
  /// steps can follow it.
  Points orbit(const Shares& start, double until) const {
    constexpr std::size_t kMaxSteps = 2500;
    constexpr double kUnderTheMarker = 1e-3;
    const std::vector<analysis::Equilibrium>& equilibria = mean_field_.equilibria.points;
    Points points;
    try {
      for (analysis::Integrator integrator(field_, start);; integrator.step(until)) {
        const analysis::State& state = integrator.state();
        points.push_back(project(state.shares));
        const bool caught = std::any_of(equilibria.begin(), equilibria.end(), [&](const auto& one) {
          return one.has_caught(state.shares, kUnderTheMarker);
        });
        if (caught || points.size() == kMaxSteps || state.time >= until) return points;
      }
    } catch (const std::runtime_error&) {
      return points;  // The line ends where the model stops making sense.
    }
  }

  const analysis::AnalysisInput& input_;
  const analysis::MeanFieldAnalysis& mean_field_;
  analysis::MeanField field_;
  std::array<std::size_t, 3> roles_;
};

std::optional<Figure> elasticity_bars(std::vector<analysis::Elasticity> elasticities) {
  constexpr std::size_t kMaxBars = 12;
  std::erase_if(elasticities,
                [](const analysis::Elasticity& one) { return one.value.value_or(0) == 0; });
  if (elasticities.empty()) return std::nullopt;
  std::stable_sort(elasticities.begin(), elasticities.end(), [](const auto& a, const auto& b) {
    return std::abs(*a.value) < std::abs(*b.value);
  });
  if (elasticities.size() > kMaxBars)
    elasticities.erase(elasticities.begin(), elasticities.end() - kMaxBars);
  std::vector<std::string> names;
  names.reserve(elasticities.size());
  for (const analysis::Elasticity& one : elasticities) names.push_back(one.parameter);
  Chart chart("What R0 depends on", {"Change in R0 for a 1 % rise (%)"},
              ChartAxis::of_names("", names, kMaxBars, 22));
  double row = 0;
  for (const auto& [name, value] : elasticities) {
    chart.box({0, row - 0.25}, {*value, row + 0.25}, *value > 0 ? 0xD55E00 : 0x0072B2);
    ++row;
  }
  chart.line({{0, -0.5}, {0, row - 0.5}}, {0x555555, Dash::kSolid, Marker::kNone, 1});
  return chart.figure(
      "elasticities",
      "The elasticities of the well-mixed R0. Parameters that do not change it are left out.");
}

/// Returns a figure of the people over time, and another of any compartments outside the
/// population, whose scale may be quite different.
std::vector<Figure> ode_curves(const Scenario& scenario) {
  constexpr std::size_t kMaxCurves = kernels::kMaxCompartments;
  constexpr std::uint32_t kMaxRecords = 2000;
  const analysis::Model& model = *scenario.model;
  const std::vector<std::string>& names = scenario.model->compartments;
  analysis::OdeProblem problem = ode_problem(scenario, {"none"});
  problem.record_every = problem.steps / kMaxRecords + 1;
  std::vector<Points> curves(std::min(names.size(), kMaxCurves));
  try {
    solve(scenario.counting_model(), scenario.run->dt, problem, [&](const analysis::State& state) {
      const Shares shares = scenario.by_compartment(state.shares);
      double people = scenario.in_heads ? 0 : 1;
      for (std::size_t c = 0; c < shares.size() && scenario.in_heads; ++c)
        people += model.is_person(c) ? shares[c] : 0;
      for (std::size_t c = 0; c < curves.size(); ++c)
        curves[c].push_back({state.time, people > 0 ? shares[c] / people : 0});
    });
  } catch (const std::runtime_error&) {
    return {};
  }
  // With no infection at the start, the curves may be flat.
  const auto changes = [](const Points& curve) {
    return std::ranges::any_of(
        curve, [&](ChartPoint point) { return std::abs(point.y - curve.front().y) > 1e-9; });
  };
  if (std::ranges::none_of(curves, changes)) return {};
  const auto draw = [&](bool people, const char* title, const char* label, const char* name) {
    Chart chart(title, time_axis(scenario, problem.time_at(problem.steps)),
                ChartAxis::from_zero(model.in_amounts ? "Amount" : label));
    for (std::size_t c = 0; c < curves.size(); ++c) {
      if (model.is_person(c) != people) continue;
      draw_curves(chart, {curves[c], {}, {}, {}}, names[c], {line_colours(model)[c]});
    }
    return chart.figure(name, scenario.forecast  ? "From the mean of the fitted states."
                              : model.in_amounts ? "From the scenario's initial amounts."
                                                 : "From the scenario's initial shares.");
  };
  std::vector<Figure> figures{draw(
      true, "The ODE, with no interventions",
      scenario.in_heads ? "Share of the living population" : "Share of the population", "ode")};
  if (std::ranges::any_of(model.outside, [&](std::size_t c) { return c < curves.size(); }))
    figures.push_back(
        draw(false, "Compartments outside the population", "Amount per capita", "ode-outside"));
  return figures;
}

}  // namespace

std::vector<Figure> theory_figures(const Scenario& scenario,
                                   const analysis::MeanFieldAnalysis& mean_field, int threads) {
  const analysis::AnalysisInput input = analysis_input(scenario);
  std::vector<Figure> figures;
  const auto add = [&](std::optional<Figure> figure) {
    if (figure) figures.push_back(std::move(*figure));
  };
  if (scenario.run) figures = ode_curves(scenario);
  if (!scenario.expansion && !input.model.is_relative_to_start && input.model.is_triangle() &&
      mean_field.timing == analysis::Timing::kConstant) {
    const Triangle triangle(input, mean_field);
    add(triangle.phase_portrait(threads));
    if (mean_field.dulac != analysis::DulacVerdict::kNotApplicable) add(triangle.dulac_map());
  }
  if (mean_field.reproduction) add(elasticity_bars(mean_field.reproduction->elasticities));
  return figures;
}

}  // namespace epigrid::host
