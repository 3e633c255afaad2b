// A quantity over time: the lattice's mean and band, with the ODE.
#pragma once

#include <span>

#include "host/report/chart.hpp"
#include "host/scenario/scenario.hpp"

namespace epigrid::host {

/// The band and the ODE may be empty.
struct Curves {
  Points mean;
  Points low;
  Points high;
  Points ode;
};

ChartAxis time_axis(const Scenario& scenario, double end);

void draw_curves(Chart& chart, const Curves& curves, const std::string& label, Style style);

/// Adds the keys for the ODE and the band.
Figure with_ode_key(Chart& chart, const std::string& name, const std::string& caption = "");

/// A line for each of the first policies, on an axis from 0. An ODE that would flatten the
/// lattice's curves is let run off the top.
Figure policies_over_time(const Scenario& scenario, std::span<const Curves> curves, double end,
                          const std::string& title, const std::string& label,
                          const std::string& name, std::string caption = "");

}  // namespace epigrid::host
