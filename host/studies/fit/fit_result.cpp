#include "host/studies/fit/fit_result.hpp"

namespace epigrid::host {
namespace {

Json marginal_json(const Marginal& marginal) {
  const auto [q025, median, q975] = marginal.interval;
  return {{"mean", marginal.mean},
          {"sd", marginal.sd},
          {"q025", q025},
          {"median", median},
          {"q975", q975}};
}

CredibleInterval interval_from(const Json& json) {
  return {json.at("q025"), json.at("median"), json.at("q975")};
}

Marginal marginal_from(const Json& json, std::vector<double> draws) {
  return {json.at("mean"), json.at("sd"), interval_from(json), std::move(draws)};
}

void write_predictive(RowSink& rows, const FitResult& fit) {
  const std::optional<Calendar>& calendar = fit.scenario().calendar;
  rows.header(kPredictiveTable.header({date_if(calendar)}));
  for (const auto& [series, time, observed, fitted, fresh] : fit.predictive) {
    write_numbers(rows.text(series), {time, observed, fitted.q025, fitted.median, fitted.q975,
                                      fresh.q025, fresh.median, fresh.q975});
    end_row_at(rows, calendar, time);
  }
}

std::vector<PredictiveRow> read_predictive(const std::filesystem::path& folder) {
  std::vector<PredictiveRow> rows;
  for (RowReader row(kPredictiveTable, folder, kPredictiveTable.header({date_if({})}));
       row.next_row();) {
    rows.push_back({row.text(),
                    row.number(),
                    row.number(),
                    {row.number(), row.number(), row.number()},
                    {row.number(), row.number(), row.number()}});
  }
  return rows;
}

void write_residuals(RowSink& rows, const FitResult& fit) {
  const std::optional<Calendar>& calendar = fit.scenario().calendar;
  rows.header(kResidualsTable.header({date_if(calendar)}));
  for (const auto& [series, time, observed, score] : fit.residuals) {
    write_numbers(rows.text(series), {time, observed, score.mean, score.q025, score.q975,
                                      score.residual, score.log_score, score.crps});
    end_row_at(rows, calendar, time);
  }
}

std::vector<ResidualRow> read_residuals(const std::filesystem::path& folder) {
  std::vector<ResidualRow> rows;
  for (RowReader row(kResidualsTable, folder, kResidualsTable.header({date_if({})}));
       row.next_row();) {
    rows.push_back(
        {row.text(),
         row.number(),
         row.number(),
         {row.number(), row.number(), row.number(), row.number(), row.number(), row.number()}});
  }
  return rows;
}

}  // namespace

const TableSpec kPosteriorTable{"posterior", {{{"*"}}}, "draw"};
const TableSpec kPredictiveTable{"predictive",
                                 {{index_column("column"),
                                   index_column("time", ColumnType::kNumber),
                                   {"observed"},
                                   {"fitted_q025"},
                                   {"fitted_q500"},
                                   {"fitted_q975"},
                                   {"new_q025"},
                                   {"new_q500"},
                                   {"new_q975"}},
                                  {date_column()}}};
const TableSpec kR0Table{"r0", {{{"r0"}}}, "draw"};
const TableSpec kResidualsTable{"residuals",
                                {{index_column("column"),
                                  index_column("time", ColumnType::kNumber),
                                  {"observed"},
                                  {"mean"},
                                  {"q025"},
                                  {"q975"},
                                  {"residual"},
                                  {"log_score"},
                                  {"crps"}},
                                 {date_column()}}};

std::vector<ResultFile> FitResult::files() const {
  if (!states) return {};
  return {{FittedStates::kFileName, [this](std::ostream& out) { states->write(out); }}};
}

std::vector<ResultTable> FitResult::tables() const {
  const auto write_posterior = [this](RowSink& rows) {
    Table draws;
    for (const FittedParameter& one : parameters) draws.push_back({one.name, one.posterior.draws});
    write_table(rows, draws);
  };
  const auto write_r0 = [this](RowSink& rows) {
    write_table(rows, {{kR0Table.header().front(), r0->draws}});
  };
  std::vector<ResultTable> all{
      {&kPosteriorTable, write_posterior},
      {&kPredictiveTable, [this](RowSink& rows) { write_predictive(rows, *this); }}};
  if (r0) all.push_back({&kR0Table, write_r0});
  if (residuals.empty()) return all;
  all.push_back({&kResidualsTable, [this](RowSink& rows) { write_residuals(rows, *this); }});
  all.push_back({&kRtTable, [this](RowSink& rows) { write_rt(rows, scenario(), {&rt, 1}, true); }});
  return all;
}

Json FitResult::own_json() const {
  Json summary{{"model", is_ode ? "ode" : "lattice"},
               {"filter", is_ode ? Json() : Json(has_blocks ? "block" : "bootstrap")},
               {"policy", policy},
               {"observations", observations},
               {"draws", parameters.front().posterior.draws.size()},
               {"effective_draws", effective_draws},
               {"likelihood_power", temperature},
               {"log_evidence", or_null(log_evidence)},
               {"log_evidence_se", or_null(log_evidence_error)},
               {"pareto_k", or_null(pareto_k)},
               {"states", draws_with_states},
               {"simulations", simulations},
               {"stages", stages},
               {"particles", particles},
               {"doubts", diagnostic_codes}};
  for (const auto& [name, posterior, prior_kind, prior] : parameters) {
    Json& own = summary["parameters"][name] = marginal_json(posterior);
    own["prior"] = {
        {"kind", prior_kind}, {"q025", prior.q025}, {"median", prior.median}, {"q975", prior.q975}};
  }
  summary["r0"] = r0 ? marginal_json(*r0) : Json();
  for (const SeriesScores& one : scores) {
    summary["scores"][one.series] = {{"log_score", one.log_score},
                                     {"crps", one.crps},
                                     {"autocorrelation", one.autocorrelation},
                                     {"p_value", one.p_value}};
  }
  return summary;
}

void FitResult::from_json(const Json& summary, const std::filesystem::path& folder) {
  is_ode = summary.at("model") == "ode";
  policy = summary.at("policy");
  observations = summary.at("observations");
  effective_draws = summary.at("effective_draws");
  temperature = summary.at("likelihood_power");
  log_evidence = optional_number(summary.at("log_evidence"));
  simulations = summary.at("simulations");
  stages = summary.at("stages");
  particles = summary.at("particles");
  summary.at("doubts").get_to(diagnostic_codes);
  std::vector<std::string> names;
  for (const auto& entry : summary.at("parameters").items()) names.push_back(entry.key());
  const RowReader posterior(kPosteriorTable, folder, names);
  for (const Column& column : posterior.columns()) {
    const Json& own = summary.at("parameters").at(column.name);
    parameters.push_back({column.name, marginal_from(own, column.numbers),
                          own.at("prior").at("kind"), interval_from(own.at("prior"))});
  }
  if (!summary.at("r0").is_null()) {
    r0 = marginal_from(summary.at("r0"),
                       RowReader(kR0Table, folder, kR0Table.header()).columns().front().numbers);
  }
  predictive = read_predictive(folder);
  if (!summary.contains("states")) return;
  draws_with_states = summary.at("states");
  has_blocks = summary.at("filter") == "block";
  log_evidence_error = optional_number(summary.at("log_evidence_se"));
  pareto_k = optional_number(summary.at("pareto_k"));
  const Json by_series = summary.value("scores", Json::object());
  for (const auto& [series, own] : by_series.items()) {
    scores.push_back({series, optional_number(own.at("log_score")).value_or(NAN), own.at("crps"),
                      own.at("autocorrelation"), own.at("p_value")});
  }
  residuals = read_residuals(folder);
  rt = read_rt_with_intervals(folder);
}

}  // namespace epigrid::host
