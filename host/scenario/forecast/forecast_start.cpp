#include "host/scenario/forecast/forecast_start.hpp"

#include <fmt/format.h>

#include "host/io/text/json.hpp"

namespace epigrid::host {

std::string ForecastStart::kind_of(const ActionSettings& action) {
  return action.is_scaling() ? action.strategy
                             : fmt::format("{} to {}", action.strategy, action.numbers.to);
}

std::string ForecastStart::to_json() const {
  Json json{{"step", step},
            {"seed", seed},
            {"holds_counts", holds_counts},
            {"mean_state", mean_state},
            {"actions", Json::array()},
            {"fitted", Json::array()},
            {"doubts", doubts}};
  for (const auto& [kind, pulsed_last] : actions)
    json["actions"].push_back(Json::array({kind, pulsed_last}));
  for (const auto& [column, time, observed, q025, median, q975] : fitted)
    json["fitted"].push_back(Json::array({column, time, observed, q025, median, q975}));
  return json.dump(-1, ' ', false, Json::error_handler_t::replace) + "\n";
}

ForecastStart ForecastStart::from_json(std::string_view text, const std::string& file) try {
  const Json json = Json::parse(text);
  ForecastStart start{json.at("step"), json.at("seed"), json.at("holds_counts")};
  json.at("mean_state").get_to(start.mean_state);
  json.at("doubts").get_to(start.doubts);
  for (const Json& action : json.at("actions"))
    start.actions.push_back({action.at(0), action.at(1)});
  for (const Json& row : json.at("fitted")) {
    const auto number = [&](std::size_t i) {
      return row.at(i).is_null() ? NAN : row.at(i).get<double>();
    };
    start.fitted.push_back({row.at(0), number(1), number(2), number(3), number(4), number(5)});
  }
  return start;
} catch (const Json::exception& problem) {
  Origin{file, ""}.fail(
      fmt::format("the file has been changed ({}); run the forecast again", problem.what()));
}

InputFile ForecastStart::as_file() const {
  return {"", kKeptName, kKeptName, std::make_shared<std::string>(to_json())};
}

}  // namespace epigrid::host
