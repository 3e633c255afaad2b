#include "host/scenario/population/read_population.hpp"

#include "host/io/text/text_file.hpp"

namespace epigrid::host {
namespace {

using kernels::u32;
using kernels::u64;

/// Throws InputError unless the groups' counts add up to the population, but for rounding.
void require_same_totals(const Field& population, const std::vector<double>& totals,
                         const std::vector<std::vector<double>>& groups, u32 width) {
  for (u64 pixel = 0; pixel < groups.front().size(); ++pixel) {
    double sum = 0;
    for (const std::vector<double>& counts : groups) sum += counts[pixel] > 0 ? counts[pixel] : 0;
    const double given = totals[totals.size() == 1 ? 0 : pixel];
    const double total = given > 0 ? given : 0;
    if (std::abs(sum - total) <= 0.5 + 1e-4 * total) continue;
    population.fail(fmt::format(
        "the pixel at x = {}, y = {} has {:.10g}, but its groups.counts add up to {:.10g}; leave "
        "this key out, since the groups give the population",
        pixel % width, pixel / width, total, sum));
  }
}

/// Returns each band's group: that of its name if all are named so, and otherwise the next in
/// order.
std::vector<std::size_t> group_of_bands(const Field& field, std::vector<std::string> groups,
                                        const std::vector<std::string>& bands) {
  for (std::string& name : groups) name = to_lower(name);
  const bool by_name = std::ranges::is_permutation(groups, bands);
  std::vector<std::size_t> order(groups.size());
  std::iota(order.begin(), order.end(), 0);
  for (std::size_t band = 0; band < bands.size(); ++band) {
    const std::size_t named = std::ranges::find(groups, bands[band]) - groups.begin();
    if (by_name) order[band] = named;
    if (named == groups.size() || named == order[band]) continue;
    field.fail(fmt::format(
        R"(band {} is named "{}", which is group {}, and the other bands' names do not tell their groups; put groups.names in the order of the bands)",
        band + 1, bands[band], named + 1));
  }
  return order;
}

}  // namespace

bool names_a_grid(const std::optional<Field>& initial_value) {
  return initial_value && initial_value->is_table() &&
         initial_value->spec().find("counts") != nullptr && initial_value->section().find("counts");
}

std::string describe_count_lattice(const LatticeSettings& lattice) {
  const kernels::CountSpec& spec = lattice.counts->spec;
  std::string text = fmt::format(
      "head counts; {}; {}",
      spec.per ? fmt::format("density-dependent, with rates as written at {:g} a cell", *spec.per)
               : "frequency-dependent",
      spec.own_cell ? fmt::format("a share of {:g} of contacts in one's own cell", *spec.own_cell)
                    : "each pooled with its neighbours");
  if (!lattice.counts->converted_by.empty()) {
    text += fmt::format(". {} needs the count lattice, which is slower than one individual a cell",
                        lattice.counts->converted_by);
  }
  return text;
}

PopulationReader::PopulationReader(const Section& root, ReadContext& context,
                                   std::optional<std::vector<double>> no_data)
    : lattice_table_(root.require("lattice").section()),
      context_(context),
      rules_{std::move(no_data)},
      population_(lattice_table_.find("population")) {
  if (population_ && population_->is_list())
    population_->fail(
        "expected a number or one grid; a list with a grid for each group goes in groups.counts");
  is_number_ = population_ && (!population_->is_text() || parse_number(population_->text()));
  if (const auto groups = root.find("groups")) group_counts_ = groups->section().find("counts");
  const std::vector<std::string>& compartments = context.scenario.model->compartments;
  const auto initial = root.find("initial");
  for (int c = 0; initial && c < std::ssize(compartments); ++c) {
    const auto value = initial->section().find(compartments[c]);
    if (names_a_grid(value)) {
      if (const Field counts = value->section().require("counts"); !counts.is_text())
        counts.fail(R"(expected a grid; for a number of individuals in all, write "count")");
      case_tables_.emplace_back(c, value->section());
    } else if (const auto band =
                   value && value->is_table() ? value->section().find("band") : std::nullopt) {
      band->fail(R"(this needs a grid as "counts")");
    }
  }
  require_compatible_keys();
}

void PopulationReader::require_compatible_keys() const {
  const analysis::Model& model = *context_.scenario.model;
  for (const auto& [compartment, table] : case_tables_) {
    table.check_keys();
    if (const auto count = table.find("count"))
      count->fail(R"(give a "count" in all or a grid of "counts", not both)");
    if (compartment == 0) {
      table.origin().fail(
          fmt::format("{} is the first compartment, which holds the rest of the population; give "
                      "the head counts as lattice.population",
                      model.compartments.front()));
    }
  }
  if ((gives_heads() || !case_tables_.empty()) &&
      model.compartments.size() > kernels::kMaxCompartments) {
    context_.scenario.origins.compartments.fail(
        fmt::format("a lattice can have at most {} compartments", kernels::kMaxCompartments));
  }
  if (!gives_heads()) return;
  for (const char* key : {"density", "zoom", "full_at", "invert"}) {
    if (const auto field = lattice_table_.find(key)) {
      field->fail(
          fmt::format("this is for one individual a cell, and {} gives each cell's head count; "
                      "leave out one of "
                      "them",
                      (population_ ? population_ : group_counts_)->origin().key));
    }
  }
}

void PopulationReader::read_heads(GridReader& grids) {
  if (has_grid_of_heads()) {
    layers_.heads.push_back(
        grids.read(*population_, rules_, lattice_table_, "band", head_counts_of));
  } else if (population_) {
    layers_.heads = {{population_->number()}};
  }
  if (group_counts_) read_group_counts(grids);
}

void PopulationReader::read_group_counts(GridReader& grids) {
  const analysis::Model& model = *context_.scenario.model;
  // One file for several groups has a band for each.
  const bool has_bands = group_counts_->is_text() && model.group_count() > 1;
  const std::vector<Field> fields = has_bands ? std::vector(model.group_count(), *group_counts_)
                                              : one_for_each_group(*group_counts_, model);
  std::vector<std::vector<double>> groups;
  std::vector<std::string> band_names;
  for (const Field& field : fields) {
    const HeadCountRules rules{rules_.no_data, has_bands ? static_cast<u32>(groups.size() + 1) : 0};
    const auto interpret = [&](Grid& grid, const HeadCountRules& own, InputPreview& preview) {
      if (has_bands && grid.band_count != fields.size()) {
        field.fail(
            fmt::format("the file has {}, and there are {} groups; give one file with a "
                        "band for each group, or a list of files",
                        pluralize(grid.band_count, "band"), fields.size()));
      }
      band_names.resize(groups.size());
      band_names.push_back(to_lower(grid.band_name));
      return head_counts_of(grid, own, preview);
    };
    groups.push_back(grids.read_single_band(field, rules, interpret));
  }
  const std::vector<std::size_t> order = group_of_bands(
      *group_counts_, model.groups.names, has_bands ? band_names : std::vector<std::string>());
  std::vector<std::vector<double>> in_file = std::exchange(groups, decltype(groups)(order.size()));
  const std::span previews = std::span(context_.scenario.previews).last(order.size());
  for (std::size_t i = 0; i < order.size(); ++i) {
    groups[order[i]] = std::move(in_file[i]);
    previews[i].facts.push_back({"group", model.groups.names[order[i]]});
  }
  if (population_) {
    require_same_totals(*population_, layers_.heads.front(), groups,
                        context_.scenario.lattice->geometry.width);
  }
  layers_.heads = std::move(groups);
  layers_.heads_are_by_group = true;
}

void PopulationReader::read_cases(GridReader& grids) {
  for (const auto& [compartment, table] : case_tables_) {
    const Field field = table.require("counts");
    layers_.cases.push_back(
        {compartment, grids.read(field, rules_, table, "band", head_counts_of), field.origin()});
  }
}

u32 PopulationReader::aggregate() const {
  const auto field = lattice_table_.find("aggregate");
  return field ? field->whole() : 1;
}

CountSettings PopulationReader::read_mixing(const Origin& cause) const {
  CountSettings settings{.spec = {}, .holds_many = holds_many(), .origin = cause};
  const auto mixing = lattice_table_.find("mixing");
  const auto per = lattice_table_.find("per");
  // One individual a cell mixes by density, with no contact in its own cell.
  const bool by_density = mixing ? mixing->keyword() == 1 : !gives_heads();
  if (per && !by_density) per->fail(R"(this needs mixing = "density")");
  if (by_density && !per && gives_heads()) {
    mixing->fail(
        "this needs lattice.per, the head count of a pixel at which the rates are as written");
  }
  if (by_density) settings.spec.per = (per ? per->number() : 1) * aggregate() * aggregate();
  if (const auto own_cell = lattice_table_.find("own_cell")) {
    if (own_cell->is_text() && own_cell->text() == "pooled")
      own_cell->fail("to pool each cell with its neighbours, leave this key out");
    settings.spec.own_cell = own_cell->number();
  } else if (!gives_heads() && aggregate() == 1) {
    settings.spec.own_cell = 0;
  }
  return settings;
}

void PopulationReader::populate(PopulationRaster& raster) {
  layers_.compartments = std::move(raster.map);
  layers_.groups = std::move(raster.groups);
  make_count_lattice(context_.scenario,
                     read_mixing((population_ ? population_ : group_counts_)->origin()),
                     std::move(layers_), aggregate());
}

void PopulationReader::add_to_single_occupants(u32 zoom, std::optional<Origin> cause) {
  ParsedScenario& scenario = context_.scenario;
  const std::vector<CaseCell> cases = choose_case_cells(scenario, layers_.cases, zoom);
  const auto differs = [&](const char* key, const auto& is_usual) {
    const auto field = lattice_table_.find(key);
    return field && !is_usual(*field) ? field : std::nullopt;
  };
  for (const std::optional<Field>& field :
       {differs("aggregate", [](const Field& field) { return field.whole() == 1; }),
        differs("mixing", [](const Field& field) { return field.keyword() == 1; }),
        differs("per", [](const Field& field) { return field.number() == 1; }),
        differs("own_cell", [](const Field& field) { return field.number() == 0; })}) {
    if (field && !cause) cause = field->origin();
  }
  if (!cause) return put_cases_on_map(*scenario.lattice, cases);
  CountSettings settings = read_mixing(*cause);
  settings.converted_by = cause->key;
  make_count_lattice(scenario, std::move(settings),
                     layers_of_occupants(*scenario.lattice, layers_.cases, cases), aggregate());
}

}  // namespace epigrid::host
