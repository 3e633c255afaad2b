// [fit.priors]
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "analysis/inference/portable.hpp"
#include "host/scenario/read/readers.hpp"

namespace epigrid::host {
namespace {

using analysis::Prior;

/// Books differ on what the two numbers of these three are, so they may be given by their moments.
Prior from_moments(Prior::Kind kind, const Section& table) {
  table.check_keys();
  const double mean = table.require("mean").number();
  const double sd = table.require("sd").number();
  if (kind == Prior::Kind::kGamma) return {kind, mean * mean / (sd * sd), mean / (sd * sd)};
  if (kind == Prior::Kind::kLogNormal) {
    const double variance = analysis::portable_log1p(sd * sd / (mean * mean));
    return {kind, analysis::portable_log(mean) - variance / 2, std::sqrt(variance)};
  }
  const double sum = mean * (1 - mean) / (sd * sd) - 1;
  if (!(sum > 0))
    table.origin().fail("a beta prior has a mean below 1, and an sd below sqrt(mean (1 - mean))");
  return {kind, mean * sum, (1 - mean) * sum};
}

Prior from_numbers(Prior::Kind kind, const Field& field) {
  const KeySpec& first = field.spec().keys.front();
  const KeySpec& second = field.spec().keys.back();
  if (field.is_table()) field.section().check_keys();
  const std::vector<Field> two =
      field.is_table()
          ? std::vector{field.section().require(first.name), field.section().require(second.name)}
          : field.list();
  if (two.size() != 2)
    field.fail(fmt::format("expected two numbers, [{}, {}]", first.name, second.name));
  return {kind, two[0].as(first.value).number(), two[1].as(second.value).number()};
}

Prior read_prior(const Field& field) {
  constexpr double kMaxMagnitude = 1e30;
  if (!field.is_table() || field.section().keys().size() != 1)
    field.fail(
        fmt::format("expected one distribution, as in {{ uniform = [0.5, 5] }}; there are {}",
                    fmt::join(analysis::kPriorNames, ", ")));
  const std::vector<std::string> names = field.spec().key_names();
  field.section().check_keys("distribution");
  const std::string name = field.section().keys().front();
  const auto kind = static_cast<Prior::Kind>(std::ranges::find(names, name) - names.begin());
  const Field numbers = field.section().require(name);
  const bool by_moments =
      kind > Prior::Kind::kNormal && numbers.is_table() && numbers.section().find("mean");
  const Prior prior = by_moments ? from_moments(kind, numbers.as(moments_schema()).section())
                                 : from_numbers(kind, numbers);
  if (prior.has_edges() && prior.a >= prior.b)
    numbers.fail("the first number must be below the second; to fix a value, give it no prior");
  if (!(std::max(std::abs(prior.a), std::abs(prior.b)) <= kMaxMagnitude))
    numbers.fail(fmt::format("the limit is {}", kMaxMagnitude));
  if (kind == Prior::Kind::kLogNormal && std::abs(prior.a) + 4 * prior.b > 200)
    numbers.fail(
        "these are the mean and sd of the logarithm, and the mean plus four times the sd can be at "
        "most 200; for those of the value, write { mean = ..., sd = ... }");
  if (kind >= Prior::Kind::kGamma) {
    for (const double shape : {prior.a, kind == Prior::Kind::kBeta ? prior.b : 1}) {
      if (shape < 1e-3 || shape > 1e8) numbers.fail("a shape must be from 0.001 to 1e8");
    }
  }
  return prior;
}

void check_parameter(const std::string& name, const Field& field, const Section& root) {
  const auto table = root.find("parameters");
  const auto value = table ? table->section().find(name) : std::nullopt;
  if (!value) {
    field.fail(fmt::format(
        "there is no parameter \"{}\"{}; give it a value under [parameters], which `run` will use",
        name, table ? suggest(name, table->section().keys()) : ""));
  }
  if (value->is_table()) {
    field.fail(
        "this parameter differs by time or by group, and a prior would make it one number; fit a "
        "factor that multiplies it, or the parameters that its groups' values name");
  }
}

/// Without quotes, TOML makes tables of the parts of a key such as initial.I.count.
void collect_priors(const std::string& path, const Field& field, const Section& root,
                    std::vector<FittedKey>& priors) {
  const std::string table = path.substr(0, path.find('.'));
  constexpr std::array kTables{"parameters", "initial", "lattice",    "policy",
                               "patch",      "groups",  "transition", "import"};
  const auto parameters = root.find("parameters");
  const bool is_key =
      std::ranges::count(kTables, table) != 0 && !(parameters && parameters->section().find(path));
  const auto is_prior = [&](const std::string& key) {
    const Field inner = field.section().require(key);
    return !inner.is_table() ||
           (std::ranges::count(analysis::kPriorNames, key) != 0 &&
            !inner.section().keys().empty() &&
            !inner.section().require(inner.section().keys().front()).is_list() &&
            !inner.section().require(inner.section().keys().front()).is_table());
  };
  if (is_key && field.is_table() && std::ranges::none_of(field.section().keys(), is_prior)) {
    for (const std::string& key : field.section().keys())
      collect_priors(fmt::format("{}.{}", path, key), field.section().require(key), root, priors);
    return;
  }
  if (!is_key && path != table)
    field.fail(fmt::format("only parameters and the keys under {} can be fitted",
                           fmt::join(std::span(kTables).subspan(1), ", ")));
  const bool is_parameter =
      !is_key || (table == "parameters" && std::ranges::count(path, '.') == 1);
  const std::string name = is_parameter ? path.substr(path.find('.') + 1) : path;
  if (is_parameter) check_parameter(name, field, root);
  if (std::ranges::count(priors, name, &FittedKey::name) != 0) field.fail("this has two priors");
  const std::size_t max_count = find_key("fit.priors")->value.max_count;
  if (priors.size() == max_count) field.fail(fmt::format("the limit is {} priors", max_count));
  priors.push_back({name, is_parameter ? "parameters." + name : name,
                    read_prior(field.as(prior_schema())), field.origin()});
}

}  // namespace

std::vector<FittedKey> read_priors(const Section& table, const Section& root) {
  std::vector<FittedKey> priors;
  for (const std::string& key : table.keys()) collect_priors(key, table.require(key), root, priors);
  if (priors.empty())
    table.origin().fail(
        "there is nothing to fit; add a prior, as in beta = { uniform = [0.5, 5] }");
  // The order of a table's keys is no part of a scenario.
  std::ranges::sort(priors, {}, &FittedKey::name);
  return priors;
}

}  // namespace epigrid::host
