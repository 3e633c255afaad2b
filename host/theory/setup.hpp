// A scenario as the mean-field analyses take it. All throw InputError.
#pragma once

#include "analysis/mean_field/course.hpp"
#include "analysis/mean_field/findings.hpp"
#include "host/scenario/scenario.hpp"

namespace epigrid::host {

/// `command` is named if the scenario has no model.
const analysis::Model& require_model(const Scenario& scenario, std::string_view command);

/// The start's mean shares, when `shares` are placed on the map and the patches laid over them.
analysis::Shares on_the_ground(const Scenario& scenario, analysis::Shares shares);

analysis::Question question_of(const Scenario& scenario);

/// The ODE's course under one policy. It refers to the scenario.
analysis::Course course_of(const Scenario& scenario, const PolicySettings& policy);

/// Throws std::runtime_error too, if the solver fails.
analysis::AgeFindings age_findings(const Scenario& scenario);

/// The error's message, after the place in the file that is at fault.
std::string locate(const Scenario& scenario, const analysis::ModelError& error);

}  // namespace epigrid::host
