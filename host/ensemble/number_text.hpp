// Formats estimates and other numbers for people to read.
#pragma once

#include <string>

#include "host/ensemble/metrics.hpp"

namespace epigrid::host {

/// Returns enough decimals to show two digits of the margin, or four digits of a value that has no
/// margin.
int decimals_for(const analysis::MeanEstimate& estimate);

/// Formats an estimate as "4,722 ± 19", as "75 (0 to 308)" if its interval is longer on one side,
/// or as "-" if it is empty.
std::string with_margin(const analysis::MeanEstimate& estimate, bool show_plus = false);

/// Formats a mean of shares as "15.2 ± 1.1 %", or as "-" if it is empty.
std::string percent_with_margin(const analysis::MeanEstimate& share);

/// Formats a probability as "94.1 % (92.4 to 95.4)", or as "-" if it is empty.
std::string as_percent(const analysis::MeanEstimate& share);

/// Formats a value as a whole number from 100 on, and with three significant digits below that.
std::string format_short(double value);

/// Formats two quantiles as "4,700 / 5,750". An infinite one is shown as later than `end`.
std::string median_and_tail(double median, double tail, const std::string& end = "");

/// Returns a metric's name for people, such as "peak infected". A measure keeps the name that the
/// user wrote.
std::string label_of(const Metric& metric);

/// Returns the run's duration as "300 years", or as "time 300" if the scenario has no unit of time.
std::string horizon_of(const Scenario& scenario);

/// Returns ", as a forecast from time 14", or "" if `time` is 0 and so the study is no forecast.
std::string from_fit_at(double time, const Scenario& scenario);

/// Returns the size of a run, as in "100 x 100 cells, 3,000 steps, 3 policies of 1,000 replicates".
std::string describe_work(const Scenario& scenario);

}  // namespace epigrid::host
