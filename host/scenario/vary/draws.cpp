#include "host/scenario/vary/draws.hpp"

#include <fmt/format.h>

#include <cmath>

#include "analysis/inference/portable.hpp"
#include "host/io/table/delimited.hpp"
#include "host/io/text/text_table.hpp"
#include "host/scenario/read/document.hpp"
#include "host/scenario/vary/point_lists.hpp"

namespace epigrid::host {
namespace {

constexpr const char* kLogWeight = ".log_weight";  // As R's package posterior names it.
constexpr double kGoldenSection = 0.6180339887498949;

/// The columns that Stan, brms, posterior and ArviZ add to a model's parameters.
bool is_bookkeeping(const std::string& name) {
  constexpr std::array kNames{".chain",          ".iteration", ".draw",      "chain",     "draw",
                              "sample",          "lprior",     "lp",         "diverging", "energy",
                              "acceptance_rate", "step_size",  "tree_depth", "n_steps"};
  return name.ends_with("__") || std::ranges::count(kNames, name) != 0;
}

}  // namespace

DrawsRequest DrawsRequest::from_fit(const std::filesystem::path& folder) {
  const auto fit = std::make_shared<FittedStates>(FittedStates::read(folder));
  return {{"", (folder / "posterior.csv").string(), "", {fit, &fit->draws}}, false, "", fit};
}

Draws::Draws(const DrawsRequest& request, ScenarioSource& source,
             const std::vector<std::string>& varied)
    : file(request.file),
      resamples_(request.resample || !request.weights.empty()),
      fit_(request.fit) {
  constexpr std::size_t kMaxRows = 500'000;
  file.kept_name = kKeptName;
  const Origin origin{file.path, ""};
  const std::vector<std::string> parameters = parameter_names(source);
  const auto is_parameter = [&](const std::string& name) {
    return std::ranges::count(parameters, name) != 0;
  };
  ValueTable table = read_value_table(
      *file.bytes, file.path, kMaxRows, source.diagnostics, [&](const std::string& name) {
        return name == request.weights || is_parameter(name) || !is_bookkeeping(name);
      });
  lines_ = std::move(table.lines);
  if (!table.ignored_columns.empty())
    diagnostics.push_back(
        note("sampler_columns_ignored", origin,
             "ignored the sampler's own columns: " + join_names(table.ignored_columns)));

  const auto weights = std::ranges::find_if(table.columns, [&](const ValueColumn& column) {
    if (!request.weights.empty()) return column.name == request.weights;
    return (column.name == "weight" && !is_parameter(column.name)) || column.name == kLogWeight;
  });
  weights_.assign(lines_.size(), 1);
  if (weights != table.columns.end()) {
    if (!resamples_)
      origin.fail(
          fmt::format("the column \"{}\" would have no effect, since replicate r takes row r; add "
                      "--resample-draws",
                      weights->name));
    read_weights(weights->name, weights->values);
    table.columns.erase(weights);
  } else if (!request.weights.empty()) {
    std::vector<std::string> names(table.columns.size());
    std::ranges::transform(table.columns, names.begin(), &ValueColumn::name);
    Origin{"--weights " + request.weights, ""}.fail(file.path + " has no such column" +
                                                    suggest(request.weights, names));
  }
  std::partial_sum(weights_.begin(), weights_.end(), std::back_inserter(cumulative_weights_));
  for (const ValueColumn& column : table.columns) {
    if (!is_parameter(column.name) && column.name.find('.') == std::string::npos &&
        (column.name.find("weight") != std::string::npos ||
         column.name.find("Weight") != std::string::npos)) {
      origin.fail(
          fmt::format("the column \"{0}\" is not a parameter. If it has the rows' weights, add "
                      "--weights {0}; otherwise remove it",
                      column.name));
    }
  }
  if (table.columns.empty()) origin.fail("no column is a parameter or a key");

  rows_ = listed_in(std::move(table.columns), file.path, source);
  for (const Axis& axis : rows_.axes) {
    const Origin column{file.path, axis.key};
    if (axis.key.starts_with("run."))
      column.fail("all replicates share the keys under [run]; for this one, use `sweep --points`");
    if (std::ranges::count(varied, axis.key) != 0) {
      column.fail(fit_ ? "this key was fitted, so a forecast cannot vary it"
                       : "this key is both drawn and varied; remove its column, or its --vary");
    }
    if (std::ranges::any_of(source.overrides, [&](const Override& change) {
          return change.assignment.starts_with(axis.key + "=");
        }))
      source.diagnostics.push_back(
          warning("draws_override_set", column, "the draws take the place of what --set gives"));
    const std::size_t row = median_row(axis);
    source.overrides.push_back(
        {axis.key + "=" + axis.values[row], fmt::format("{}:{}", file.path, lines_[row])});
  }
  if (fit_) prepare_forecast(request, source, varied);
}

void Draws::prepare_forecast(const DrawsRequest& request, ScenarioSource& source,
                             const std::vector<std::string>& varied) {
  const std::filesystem::path folder = std::filesystem::path(file.path).parent_path();
  for (const std::string& key : varied) {
    if (FittedModel::is_structural(key))
      Origin{"--vary " + key, ""}.fail("a forecast keeps the model and the lattice of its fit");
  }
  const std::span medians = std::span(source.overrides).last(rows_.axes.size());
  fitted_model_.emplace(folder, std::vector(medians.begin(), medians.end()), fit_->start.step);
  fitted_model_->lend_observations(source);
  if (request.uses_every_state && edited_document(source).table["run"].is_table() &&
      !edited_document(source).table.at_path("run.replicates"))
    source.overrides.push_back({fmt::format("run.replicates={}", size()), "--from-fit"});
  source.forecast = {fit_, &fit_->start};
  std::vector<std::string> doubts = fit_->start.doubts;
  std::erase_if(doubts, [](const std::string& code) { return !is_grave_doubt(code); });
  if (doubts.empty()) return;
  diagnostics.push_back(
      warning("fit_in_doubt", {"--from-fit " + folder.string(), ""},
              fmt::format("the fit had the warnings {}, so this forecast should not be trusted "
                          "either; see its report",
                          join_names(doubts))));
}

const kernels::GivenStart* Draws::start_of(std::uint32_t replicate) const {
  return fit_ ? &fit_->states[fit_->state_of_draw.at(row_of(replicate))] : nullptr;
}

void Draws::read_weights(const std::string& name, const std::vector<std::string>& texts) {
  weights_name_ = name;
  const bool are_logs = name == kLogWeight || name == "log_weight";
  for (std::size_t row = 0; row < texts.size(); ++row) {
    const std::optional<double> weight = parse_number(texts[row]);
    if (!weight || (*weight < 0 && !are_logs)) {
      Origin{fmt::format("{}:{}", file.path, lines_[row]), name}.fail(
          fmt::format("{} is not a valid weight; write a number that is not negative, or name a "
                      "column of logarithms log_weight",
                      texts[row]));
    }
    weights_[row] = *weight;
  }
  const double heaviest = std::ranges::max(weights_);
  if (heaviest == 0 && !are_logs) Origin{file.path, name}.fail("all the weights are 0");
  for (double& weight : weights_)
    weight = are_logs ? analysis::portable_exp(weight - heaviest) : weight / heaviest;
}

std::vector<std::pair<double, std::size_t>> Draws::rising(const Axis& axis) {
  std::vector<std::pair<double, std::size_t>> numbers;
  for (const std::string& value : axis.values) {
    const std::optional<double> number = parse_number(value);
    if (!number) return {};
    numbers.emplace_back(*number, numbers.size());
  }
  std::ranges::sort(numbers);
  return numbers;
}

/// A value of the column, so that it is whole if they are. The first, if they are not all numbers.
std::size_t Draws::median_row(const Axis& axis) const {
  double below = 0;
  for (const auto& [value, row] : rising(axis)) {
    below += weights_[row];
    if (2 * below >= cumulative_weights_.back()) return row;
  }
  return 0;
}

void Draws::spread_over(std::uint32_t replicates) {
  block_ = replicates;
  stride_ = std::llround(kGoldenSection * replicates);
  while (std::gcd(stride_, block_) != 1) ++stride_;
}

std::uint64_t Draws::row_of(std::uint32_t replicate) const {
  if (!resamples_) return replicate % size();
  const std::uint64_t block = replicate / block_;
  const double offset = std::fmod(0.5 + kGoldenSection * static_cast<double>(block), 1);
  const double share = (static_cast<double>(replicate % block_ * stride_ % block_) + offset) /
                       static_cast<double>(block_);
  return std::min<std::uint64_t>(
      std::ranges::upper_bound(cumulative_weights_, share * cumulative_weights_.back()) -
          cumulative_weights_.begin(),
      size() - 1);
}

std::vector<std::uint32_t> Draws::first_uses(std::uint32_t replicates) const {
  std::vector<bool> is_used(size());
  std::vector<std::uint32_t> uses;
  for (std::uint32_t r = 0; r < replicates && uses.size() < size(); ++r) {
    const std::uint64_t row = row_of(r);
    if (!is_used[row]) uses.push_back(r);
    is_used[row] = true;
  }
  return uses;
}

std::vector<Axis> Draws::after(std::vector<Axis> axes) const {
  axes.insert(axes.end(), rows_.axes.begin(), rows_.axes.end());
  return axes;
}

std::vector<std::string> Draws::after(std::vector<std::string> values,
                                      std::uint32_t replicate) const {
  const std::uint64_t row = row_of(replicate);
  for (const Axis& axis : rows_.axes) values.push_back(axis.values[row]);
  return values;
}

std::string Draws::located(std::string_view message, std::uint32_t replicate) const {
  const std::uint64_t row = row_of(replicate);
  return fmt::format("{}\n    in draw {} of {}, on line {}", message, row + 1, file.path,
                     lines_[row]);
}

std::string Draws::setting() const {
  std::string text = fmt::format("{} rows of {}", size(), file.setting());
  if (fit_) text += fmt::format(", with states of checksum {:08x}", fit_->checksum);
  if (resamples_) text += fmt::format(", resampled for {} replicates", block_);
  return weights_name_.empty() ? text : text + " by " + weights_name_;
}

/// Returns why the rows that the replicates take are unlike the whole table, if they are. Each
/// column's Kolmogorov-Smirnov distance is compared with what a random sample of as many rows would
/// exceed once in a thousand times.
std::optional<std::string> Draws::why_unlike_table(std::uint32_t replicates) const {
  constexpr double kFalseAlarms = 1e-3;
  constexpr double kMinDistance = 0.05;
  std::vector<double> uses(size());
  for (std::uint32_t r = 0; r < replicates; ++r) ++uses[row_of(r)];
  const auto rows = static_cast<double>(size());
  // Without resampling, whole passes over the table are even, and only the last pass can be unlike
  // it.
  const double sample = resamples_ ? replicates : static_cast<double>(replicates % size());
  const double allowed =
      std::sqrt(analysis::portable_log(2 * static_cast<double>(rows_.axes.size()) / kFalseAlarms) /
                2 * sample * (resamples_ ? 1 : 1 - sample / rows)) /
      replicates;
  for (const Axis& axis : rows_.axes) {
    // Numbers are in order of size, and words in order of name.
    std::map<std::pair<double, std::string>, double> excesses;
    for (std::size_t row = 0; row < size(); ++row) {
      const std::optional<double> number = parse_number(axis.values[row]);
      excesses[{number.value_or(0), number ? "" : axis.values[row]}] +=
          uses[row] / replicates - weights_[row] / cumulative_weights_.back();
    }
    double excess = 0;
    for (const auto& [value, own] : excesses) {
      excess += own;
      if (std::abs(excess) <= std::max(allowed, kMinDistance)) continue;
      return fmt::format(
          "the rows that the {} take are unlike the whole table in {}, as when a table is sorted "
          "or its rows alternate",
          pluralize(replicates, "replicate"), axis.key);
    }
  }
  return std::nullopt;
}

std::optional<Diagnostic> Draws::check_coverage(std::uint32_t replicates) const {
  constexpr std::uint64_t kMinRows = 20;
  const Origin origin{file.path, ""};
  const std::string remedy =
      fit_ ? fmt::format("add --replicates {}", size())
      : resamples_
          ? fmt::format("shuffle its rows, or add --replicates {}", size())
          : "replicate r takes row r, so add --resample-draws to spread them over the table";
  if (const auto cause = why_unlike_table(replicates))
    return warning("draws_unrepresentative", origin, *cause + "; " + remedy);
  // Kish's effective sample size.
  const double effective_rows =
      cumulative_weights_.back() * cumulative_weights_.back() /
      std::inner_product(weights_.begin(), weights_.end(), weights_.begin(), 0.0);
  if (effective_rows < std::min<double>(kMinRows, static_cast<double>(size()) / 10)) {
    return warning(
        "draws_weights_uneven", origin,
        fmt::format(
            "the weights are so uneven that its {} count as only {:.2g} (the effective sample "
            "size), "
            "so the "
            "results leave out most of the uncertainty; draw more, or nearer to the posterior",
            pluralize(static_cast<double>(size()), "row"), effective_rows));
  }
  if (replicates >= std::min(size(), kMinRows)) return std::nullopt;
  return warning(
      "draws_mostly_unused", origin,
      fmt::format("only {} of its {} will be used, one for each replicate; add --replicates",
                  replicates, pluralize(static_cast<double>(size()), "row")));
}

}  // namespace epigrid::host
