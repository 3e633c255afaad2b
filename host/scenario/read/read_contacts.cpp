// [age] contact_file, and the keys that say how to read it: `bands`, `survey` and `transpose`.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "analysis/age/survey.hpp"
#include "host/scenario/contacts/contact_file.hpp"
#include "host/scenario/read/input_files.hpp"
#include "host/scenario/read/readers.hpp"

namespace epigrid::host {
namespace {

void read_bands(const Field& field, ContactOptions& options) {
  options.bands_origin = field.origin();
  const std::vector<Field> ages = field.list();
  if (ages.empty() || ages.size() > field.spec().max_count)
    field.fail(fmt::format("expected the first ages of 1 to {} bands", field.spec().max_count));
  for (const Field& age : ages) {
    const double start = age.number();
    if (options.bands.empty() ? start != 0 : start <= options.bands.back())
      age.fail("expected the bands' first ages, which rise from 0");
    options.bands.push_back(start);
  }
}

/// The chance of transmission, over the time in which the contacts were counted.
double read_survey(const Section& table) {
  table.check_keys();
  const double per = table.require("per").number();
  return table.require("chance").number() / per;
}

InputPreview preview_of(const Field& field, const std::string& path, const ContactFile& file) {
  const analysis::ContactMatrix& matrix = file.matrix;
  const auto count = static_cast<std::uint32_t>(matrix.rates.size());
  InputPreview preview{field.origin().key, path};
  preview.facts = {{"layout", file.layout},
                   {"bands", fmt::format("{}, from the ages {:.4g}", count,
                                         fmt::join(matrix.band_starts, ", "))}};
  if (!file.notes.empty())
    preview.facts.push_back({"read so", fmt::format("{}", fmt::join(file.notes, "; "))});
  shade_contacts(preview, matrix.rates);
  preview.caption =
      "Rows are the susceptible's band, from the youngest at the top. Darker means more contact.";
  return preview;
}

}  // namespace

void read_contacts(const Section& table, ReadContext& context) {
  constexpr double kAbsurdR0 = 0.2;
  ParsedScenario& scenario = context.scenario;
  analysis::AgeModel& model = *scenario.age;
  const Field field = table.require("contact_file");
  ContactOptions options{{model.max_age, scenario.time_unit}};
  if (const auto bands = table.find("bands")) read_bands(*bands, options);
  const InputFile& input = read_input_file(field, context);
  const Origin origin{input.path, ""};
  ContactFile file = parse_contact_file(*input.bytes, input.path, options, scenario.diagnostics);
  const auto transpose = table.find("transpose");
  if (transpose && transpose->flag()) {
    file.matrix = analysis::transposed(file.matrix);
    file.notes.emplace_back("it was transposed");
  }
  const analysis::ContactMatrix given = file.matrix;
  const std::vector<double> shares = analysis::band_shares(model, given);
  const auto survey = table.find("survey");
  if (survey) {
    file.matrix = analysis::rates_from_survey(given, shares, read_survey(survey->section()));
    file.notes.emplace_back("its numbers are contacts a person, and were made rates");
    if (given.band_starts.back() >= model.max_age) {
      scenario.diagnostics.push_back(warning(
          "band_beyond_max_age", origin,
          fmt::format("the last band starts at {:g}, and nobody lives beyond max_age = {:g}, "
                      "so contacts with those older are lost",
                      given.band_starts.back(), model.max_age)));
    }
  }
  const double r0 = analysis::rough_r0(model, file.matrix);
  if (r0 < kAbsurdR0) {
    scenario.diagnostics.push_back(warning(
        "implausible_contact_r0", origin,
        fmt::format(
            "this matrix gives an R0 of only about {:.2g}. {}", r0,
            survey
                ? R"(In age.survey, `per` is in the unit of the model's rates: a day is "1/365" if those are a year's)"
                : R"(If it has the contacts a person that a survey counts, add the chance of transmission and the time in which they were counted, as in age.survey = { chance = 0.05, per = "1/365" })")));
  }
  // Rates are reciprocal if they are symmetric, and then transposing changes nothing.
  if (!transpose && (survey || r0 < kAbsurdR0))
    check_reciprocity(given, shares, "age", origin, scenario.diagnostics);
  scenario.previews.push_back(preview_of(field, input.path, file));
  model.contact = std::move(file.matrix);
}

}  // namespace epigrid::host
