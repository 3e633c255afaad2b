#include "host/scenario/landscape/zone_maps.hpp"

#include <set>

namespace epigrid::host {

std::vector<std::string> area_texts(const Field& area) {
  std::vector<std::string> texts;
  for (const Field& element : area.list()) texts.push_back(element.text());
  if (texts.empty()) area.fail("the list is empty; name a zone or leave the key out");
  return texts;
}

ZoneMaps::ZoneMaps(const std::optional<Section>& zones, const std::vector<Field>& areas,
                   const NumberRules& rules, GridReader& grids, ReadContext& context) {
  if (zones) read_zones(*zones, rules, grids, context);
  for (const std::string& group : context.scenario.model->groups.names) {
    if (std::ranges::count(names_, group) != 0)
      origin_.fail(fmt::format(R"("{}" is the name of a group too; rename one of them)", group));
  }
  for (const Field& area : areas) read_area(area, rules, grids, context);
}

void ZoneMaps::read_names(const Section& table) {
  const Field list = table.require("names");
  if (list.list().empty() || list.list().size() > kernels::kMaxZones)
    list.fail(
        fmt::format("expected 1 to {} zones, found {}", kernels::kMaxZones, list.list().size()));
  std::set<std::string> seen;
  for (const Field& name : list.list()) {
    if (!seen.insert(names_.emplace_back(name.label())).second)
      name.fail(fmt::format("\"{}\" is listed twice", name.label()));
  }
}

void ZoneMaps::read_zones(const Section& table, const NumberRules& rules, GridReader& grids,
                          ReadContext& context) {
  table.check_keys();
  const Field map = table.require("map");
  origin_ = map.origin();
  zones_.polygons = PolygonMap::read(map, context);
  for (const char* key : {"names", "band", "property"}) {
    const bool is_for_polygons = std::string_view(key) == "property";
    if (const auto field = table.find(key); field && is_for_polygons != zones_.polygons.has_value())
      field->fail(is_for_polygons
                      ? R"(this is for GeoJSON; name a grid's numbers with "names")"
                      : R"(this is for a grid; polygons have their names in a "property")");
  }
  if (!zones_.polygons) {
    if (table.find("names")) read_names(table);
    const auto interpret = [](Grid& grid, const NumberRules& own, InputPreview& preview) {
      std::vector<double> numbers = numbers_of(grid, own, preview);
      preview.shade_categories(grid.width, grid.height,
                               [&](std::uint64_t pixel) { return numbers[pixel]; });
      preview.caption = "The shades tell zones apart, and white cells are in no zone.";
      return numbers;
    };
    const std::vector<double> pixels = grids.read(map, rules, table, "band", interpret);
    return number_zones(map, grids.resampling().commonest(pixels), !names_.empty());
  }
  std::map<std::string, std::uint16_t> numbers;
  for (const std::string& name : zones_.polygons->names(table)) {
    const auto [known, is_new] = numbers.emplace(name, names_.size());
    if (is_new) names_.push_back(name);
    if (names_.size() > kernels::kMaxZones)
      map.fail(fmt::format("the limit is {} zones", kernels::kMaxZones));
    zones_.labels.push_back(known->second);
  }
}

void ZoneMaps::number_zones(const Field& map, std::span<const double> numbers, bool has_names) {
  std::map<double, std::uint16_t> zone_of;
  for (double last = NAN; const double number : numbers) {
    if (number >= 0 && std::exchange(last, number) != number &&
        zone_of.try_emplace(number).second && zone_of.size() > kernels::kMaxZones)
      map.fail(fmt::format("the limit is {} zones", kernels::kMaxZones));
  }
  for (auto& [number, zone] : zone_of) {
    if (number != std::floor(number)) {
      map.fail(
          fmt::format("expected the whole numbers of zones, found {:.10g}; resample such a "
                      "grid with gdalwarp -r mode",
                      number));
    }
    if (has_names && number >= static_cast<double>(names_.size())) {
      map.fail(fmt::format(
          "the grid has the number {0:.10g}, and zones.names stand for 0 to {1}. If the zones are "
          "numbered from 1, put a name for 0 first; if {0:.10g} means no zone, add lattice.no_data "
          "= "
          "{0:.10g}",
          number, names_.size() - 1));
    }
    zone = has_names ? static_cast<std::uint16_t>(number) : names_.size();
    if (!has_names) names_.push_back(fmt::format("{:.0f}", number));
  }
  if (zone_of.empty()) map.fail("no cell is in a zone");
  for (const double number : numbers)
    zones_.labels.push_back(number >= 0 ? zone_of[number] : kNoLabel);
}

void ZoneMaps::read_area(const Field& field, const NumberRules& rules, GridReader& grids,
                         ReadContext& context) {
  constexpr std::size_t kMaxAreas = 256;
  const std::vector<std::string> texts = area_texts(field);
  const Field first = field.list().front();
  // A path has a point or a slash, and a grid in the scenario has several lines.
  const bool is_file = texts.size() == 1 && std::ranges::count(names_, texts.front()) == 0 &&
                       texts.front().find_first_of("./\\\n") != std::string::npos;
  auto& known = context.scenario.lattice->landscape.areas;
  if (!known.emplace(texts, known.size()).second) {
    if (is_file && names_a_file(texts.front())) read_input_file(first, context);
    return;
  }
  if (known.size() > kMaxAreas)
    field.fail(fmt::format("the limit is {} different areas", kMaxAreas));
  Area& area = areas_.emplace_back(Area{field});
  if (!is_file) {
    if (names_.empty())
      field.fail(
          "this names a zone, and there is no [zones] table; a grid or a GeoJSON file will also "
          "do");
    for (const Field& name : field.list()) area.zones.push_back(name.name_among(names_, "zone"));
    return;
  }
  area.file.polygons = PolygonMap::read(first, context);
  if (area.file.polygons) return;
  std::vector<double> pixels = grids.read_single_band(first, rules, numbers_of);
  for (double& number : pixels) number = std::isnan(number) || number == 0 ? kNoLabel : 0;
  for (const double label : grids.resampling().commonest(std::move(pixels)))
    area.file.labels.push_back(static_cast<std::uint16_t>(label));
}

void ZoneMaps::count_zones(ParsedScenario& scenario,
                           std::span<const std::uint16_t> zone_of_cell) const {
  LatticeSettings& lattice = *scenario.lattice;
  std::vector<std::uint64_t>& sizes = lattice.landscape.zone_sizes;
  sizes.resize(names_.size());
  std::vector<bool> has_cells(names_.size());
  for (std::uint64_t cell = 0; cell < zone_of_cell.size(); ++cell) {
    if (zone_of_cell[cell] == kNoLabel) continue;
    has_cells[zone_of_cell[cell]] = true;
    sizes[zone_of_cell[cell]] +=
        lattice.heads_at(cell % lattice.geometry.width, cell / lattice.geometry.width);
  }
  std::vector<std::string> without_cells;
  for (std::size_t zone = 0; zone < names_.size(); ++zone) {
    if (!has_cells[zone]) without_cells.push_back(names_[zone]);
  }
  if (!without_cells.empty()) {
    scenario.diagnostics.push_back(warning(
        "empty_zone", origin_,
        fmt::format("no cell is in {}, so nothing is counted there", join_names(without_cells))));
  }
  const auto all = static_cast<double>(lattice.population());
  if (const double outside = all - std::accumulate(sizes.begin(), sizes.end(), 0.0); outside > 0) {
    const auto preview = std::ranges::find(scenario.previews, origin_.key, &InputPreview::key);
    preview->facts.push_back({"in no zone", fmt::format("{} of {}", format_fixed(outside),
                                                        pluralize(all, "individual"))});
  }
}

void ZoneMaps::apply(ParsedScenario& scenario) const {
  LatticeSettings& lattice = *scenario.lattice;
  LandscapeSettings& landscape = lattice.landscape;
  const kernels::Geometry& geometry = lattice.geometry;
  const std::vector<std::uint16_t> zone_of_cell = zones_.by_cell(scenario);
  if (!names_.empty()) {
    landscape.zone_names = names_;
    landscape.tables.zones = {geometry, zone_of_cell, static_cast<std::uint32_t>(names_.size())};
    count_zones(scenario, zone_of_cell);
  }
  std::vector<std::uint32_t> planes;
  for (const Area& area : areas_) {
    std::vector<bool> is_inside(kNoLabel + 1);
    for (const std::size_t zone : area.zones) is_inside[zone] = true;
    is_inside[0] = is_inside[0] || area.zones.empty();
    double inside = 0;
    std::uint64_t cell = 0;
    for (const std::uint16_t label :
         area.zones.empty() ? area.file.by_cell(scenario) : zone_of_cell) {
      planes.push_back(is_inside[label] ? 1 : 0);
      if (is_inside[label])
        inside +=
            static_cast<double>(lattice.heads_at(cell % geometry.width, cell / geometry.width));
      ++cell;
    }
    planes.resize(planes.size() + kernels::padded_cells(geometry) - cell);
    landscape.area_shares.push_back(inside / static_cast<double>(lattice.population()));
    if (inside == 0 && !landscape.movement) {
      scenario.diagnostics.push_back(
          warning("empty_area", area.field.origin(),
                  "nobody lives in this area, so the action does nothing"));
    }
  }
  if (!planes.empty()) landscape.tables.areas = std::move(planes);
}

}  // namespace epigrid::host
