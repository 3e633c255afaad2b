// [groups], but for their map.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>
#include <numeric>

#include "analysis/age/survey.hpp"
#include "host/scenario/contacts/group_contacts.hpp"
#include "host/scenario/make_plan.hpp"
#include "host/scenario/read/input_files.hpp"
#include "host/scenario/read/readers.hpp"

namespace epigrid::host {
namespace {

std::vector<double> read_group_shares(const Field& field, const analysis::Model& model) {
  constexpr double kRoundingAllowed = 1e-9;
  std::vector<double> shares;
  for (const Field& share : one_for_each_group(field, model)) shares.push_back(share.number());
  const double sum = std::accumulate(shares.begin(), shares.end(), 0.0);
  if (std::abs(sum - 1) > kRoundingAllowed)
    field.fail(fmt::format(
        R"(the shares add up to {:.12g}, not 1; a recurring decimal can be written as "1/3")",
        sum));
  for (double& share : shares) share /= sum;
  return shares;
}

/// On a lattice, the shares become those of its whole numbers of cells.
void read_sizes(const Section& table, ParsedScenario& scenario) {
  analysis::Groups& groups = scenario.model->groups;
  const auto shares = table.find("shares");
  const auto map = table.find("map");
  if (shares && map) map->fail(R"(give "shares" or a "map", not both)");
  const auto counts = table.find("counts");
  if (counts && (shares || map)) counts->fail(R"(give only one of "shares", "map" and "counts")");
  if (!shares && !map && !counts) {
    table.origin().fail(
        R"(give the groups' "shares" of the population, or a "map" of them, or a grid of "counts" for each)");
  }
  if (const auto& grid = map ? map : counts; grid && !scenario.lattice)
    grid->fail(
        R"(a map needs a [lattice] table, which may be empty; for the ODE alone, give "shares")");
  for (const char* key : {"legend", "band", "property"}) {
    if (const auto field = table.find(key); field && !map) field->fail(R"(this needs a "map")");
  }
  if (shares) groups.shares = read_group_shares(*shares, *scenario.model);
  if (!scenario.lattice) return;
  LatticeSettings& lattice = *scenario.lattice;
  if (shares) lattice.group_sizes = apportion(groups.shares, lattice.population());
  groups.shares.resize(groups.names.size());
  for (std::size_t g = 0; g < groups.names.size(); ++g) {
    if (lattice.group_sizes[g] == 0 && (!shares || groups.shares[g] > 0))
      scenario.diagnostics.push_back(
          warning("empty_group",
                  (map      ? map
                   : counts ? counts
                            : shares)
                      ->origin(),
                  fmt::format("nobody on this lattice is in the group \"{}\"", groups.names[g])));
    groups.shares[g] =
        static_cast<double>(lattice.group_sizes[g]) / static_cast<double>(lattice.population());
  }
}

analysis::ContactMatrix read_matrix(const Field& field, ReadContext& context) {
  ParsedScenario& scenario = context.scenario;
  const analysis::Model& model = *scenario.model;
  analysis::ContactMatrix matrix{std::vector<double>(model.group_count()), {}};
  if (field.is_text()) {
    const InputFile input = read_input_file(field, context);
    InputPreview& preview =
        scenario.previews.emplace_back(InputPreview{field.origin().key, input.path});
    matrix.rates =
        read_group_contacts(*input.bytes, model.groups.names, preview, scenario.diagnostics);
    return matrix;
  }
  for (const Field& row : one_for_each_group(field, model)) {
    std::vector<double>& contacts = matrix.rates.emplace_back();
    for (const Field& number : one_for_each_group(row, model))
      contacts.push_back(number.number_in(field.spec().domain));
  }
  return matrix;
}

void read_mixing(const Section& table, const Field& field, ReadContext& context) {
  ParsedScenario& scenario = context.scenario;
  analysis::Groups& groups = scenario.model->groups;
  analysis::ContactMatrix matrix = read_matrix(field, context);
  const auto transpose = table.find("transpose");
  if (transpose && transpose->flag()) matrix = analysis::transposed(matrix);
  for (const std::vector<double>& row : matrix.rates) {
    if (std::ranges::max(row) > field.spec().max) field.fail(field.spec().limit_message);
  }
  if (!transpose)
    check_reciprocity(matrix, groups.shares, "groups", field.origin(), scenario.diagnostics);
  groups.contact_weights = kernels::mixing_weights(matrix.rates, groups.shares);
  if (scenario.lattice && scenario.lattice->transmission != kernels::Transmission::kLocal)
    field.fail(
        R"(a contact matrix needs transmission = "local"; for more mixing, raise lattice.long_range)");
}

void require_closed_model(const Section& table, const Scenario& scenario) {
  const analysis::Model& model = *scenario.model;
  const bool has_counts = scenario.lattice && scenario.lattice->counts;
  if (!model.in_amounts && (has_counts || (!model.is_open() && model.outside.empty()))) return;
  table.origin().fail(
      R"(groups keep their sizes, so the model can have no births, no deaths, no "flow" and no "outside"; for turnover, let the dead move to the compartment of the newborn, or give lattice.population)");
}

}  // namespace

std::vector<Field> one_for_each_group(const Field& field, const analysis::Model& model) {
  const std::vector<std::string>& names = model.groups.names;
  if (!model.has_groups()) field.fail("this needs a [groups] table");
  std::vector<Field> values;
  if (field.is_table()) {
    field.section().check_names(names, "group");
    for (const std::string& name : names)
      values.push_back(field.section().require(name).as(field.spec()));
    return values;
  }
  values = field.list();
  if (values.size() != names.size())
    field.fail(fmt::format("expected one for each of the {} groups ({}), found {}", names.size(),
                           fmt::join(names, ", "), values.size()));
  return values;
}

void read_group_names(const Section& table, analysis::Model& model) {
  table.check_keys();
  const Field list = table.require("names");
  std::vector<std::string>& names = model.groups.names;
  if (list.list().empty() || list.list().size() > list.spec().max_count)
    list.fail(fmt::format("expected 1 to {} groups, found {}", list.spec().max_count,
                          list.list().size()));
  for (const Field& name : list.list()) {
    if (std::ranges::count(names, name.label()) != 0)
      name.fail(fmt::format("\"{}\" is listed twice", name.label()));
    names.push_back(name.label());
  }
}

void read_groups(const Section& table, ReadContext& context) {
  require_closed_model(table, context.scenario);
  read_sizes(table, context.scenario);
  if (const auto field = table.find("contacts")) {
    read_mixing(table, *field, context);
  } else if (const auto transpose = table.find("transpose")) {
    transpose->fail(R"(this needs "contacts")");
  }
}

}  // namespace epigrid::host
