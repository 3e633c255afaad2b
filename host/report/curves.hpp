// A quantity over time: the lattice's mean and band, with the ODE.
#pragma once

#include <span>

#include "host/report/chart.hpp"
#include "host/scenario/scenario.hpp"

namespace epigrid::host {

/// One quantity's curves: the lattice's mean and band, and the ODE. The band and the ODE may be
/// empty.
struct Curves {
  Points mean;
  Points low;
  Points high;
  Points ode;
};

/// Returns an axis of times or dates, by default from the start of the run.
ChartAxis time_axis(const Scenario& scenario, double end, std::optional<double> start = {});

/// Adds the band, the mean, the ODE and an entry in the legend, all as one series.
void draw_curves(Chart& chart, const Curves& curves, const std::string& label, Style style);

/// Adds the legend's entries for the ODE and the band, and returns the finished figure.
Figure with_ode_key(Chart& chart, const std::string& name, const std::string& caption = "");

/// Removes the ODE from the curves of each spatially targeted policy, which it cannot represent. If
/// an ODE rises far above the lattice's curves, removes them all and returns a sentence that says
/// so. Otherwise returns "".
std::string keep_comparable_odes(const Scenario& scenario, std::span<Curves> curves);

/// Returns a figure with a line for each policy in `curves`. The axis is logarithmic if the first
/// policy's peak is over ten times that of every other.
Figure policies_over_time(const Scenario& scenario, std::vector<Curves> curves, double end,
                          const std::string& title, const std::string& label,
                          const std::string& name);

}  // namespace epigrid::host
