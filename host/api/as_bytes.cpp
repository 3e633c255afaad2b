// Scenarios and simulations as bytes, which Python's pickles hold. Users store those, so a change
// here needs a new kBytesFormat, and the earlier ones must still be read.
#include <fmt/format.h>

#include "host/api/simulation_state.hpp"
#include "host/store/checkpoint_format.hpp"

namespace epigrid {
namespace {

/// Format 2 ends a scenario with whether release 0.1 first stored it, as it did all of format 1.
constexpr std::uint64_t kBytesFormat = 2;

/// Returns the kind, the format, the body, and a checksum of the body, as bytes.
std::string with_checksum(std::string_view kind, const host::Encoder& body) {
  host::Encoder out;
  out.text(fmt::format("epigrid {}", kind));
  out.whole(kBytesFormat);
  out.text(body.bytes);
  out.whole(host::checksum(body.bytes));
  return std::move(out.bytes);
}

template <class Read>
auto read_verified(std::string_view kind, std::string_view bytes, const Read& read) try {
  host::Decoder in(bytes);
  if (in.text() != fmt::format("epigrid {}", kind))
    throw host::CorruptData("they have the wrong header");
  const std::uint64_t format = in.whole();
  if (format > kBytesFormat)
    throw InputError(fmt::format("this {} is from a newer epigrid; upgrade to open it", kind));
  const std::string_view body = in.text();
  if (in.whole() != host::checksum(body)) throw host::CorruptData("their checksum is wrong");
  in.require_end();
  host::Decoder contents(body);
  return translate_errors([&] { return read(contents, format); });
} catch (const host::CorruptData& damage) {
  throw InputError(fmt::format("these bytes are not a complete {}: {}", kind, damage.what()));
}

/// Decodes a simulation's progress. The scenario fixes the length of each list.
SimulationProgress take_progress(host::Decoder& in, const kernels::Plan& plan) {
  SimulationProgress progress{
      host::decode_outcome(in.text()), {}, {}, {plan.plane_words(), plan.state_planes()}};
  for (std::size_t left = in.count(); left > 0; --left) progress.flow_totals.push_back(in.whole());
  for (std::size_t left = in.count(); left > 0; --left) progress.factors.push_back(in.real());
  const auto flows = static_cast<std::size_t>(plan.model.flow_count);
  if (progress.factors.size() != flows || progress.flow_totals.size() != flows ||
      progress.outcome.steps > plan.schedule.steps)
    throw host::CorruptData("they do not fit their scenario");
  host::decode_planes(in, plan.layout(), progress.lattice.planes(plan.plane_words()),
                      plan.state_planes());
  if (const auto labels = static_cast<int>(plan.moving_label_planes()); labels != 0) {
    progress.labels = {plan.plane_words(), labels};
    host::decode_planes(in, plan.layout(), progress.labels.planes(plan.plane_words()), labels);
  }
  in.require_end();
  return progress;
}

}  // namespace

std::string Scenario::to_bytes() const {
  const host::ScenarioSource& source = data_->source;
  host::Encoder out;
  out.text(source.text);
  out.text(source.name);
  out.whole(source.overrides.size());
  for (const auto& [assignment, flag] : source.overrides) {
    out.text(assignment);
    out.text(flag);
  }
  out.whole(source.files.size());
  for (const host::InputFile& file : source.files) {
    out.text(file.path);
    out.text(*file.bytes);
  }
  out.whole(source.diagnostics.size());
  for (const host::Diagnostic& diagnostic : source.diagnostics) out.text(diagnostic.text());
  out.whole(source.is_from_release_0_1 ? 1 : 0);
  return with_checksum("scenario", out);
}

Scenario Scenario::from_bytes(const std::string& bytes) {
  return read_verified("scenario", bytes, [](host::Decoder& in, std::uint64_t format) {
    const auto text = [&] { return std::string(in.text()); };
    host::ScenarioSource source{text(), text()};
    for (std::size_t left = in.count(); left > 0; --left)
      source.overrides.push_back({text(), text()});
    for (std::size_t left = in.count(); left > 0; --left)
      source.files.push_back({"", text(), "", std::make_shared<std::string>(text())});
    // Only the text is stored, and reading a scenario's file gives only this one kind of warning.
    for (std::size_t left = in.count(); left > 0; --left)
      source.diagnostics.push_back(host::warning("not_utf8", text()));
    source.is_from_release_0_1 = format == 1 || in.whole() != 0;
    in.require_end();
    host::ParsedScenario parsed;
    try {
      parsed = source.parse();
    } catch (const host::InputError&) {
      source.is_stored = true;  // An earlier release may have accepted what is refused today.
      parsed = source.parse();
    }
    return Scenario(std::make_shared<Data>(Data{std::move(source), std::move(parsed)}));
  });
}

std::string Simulation::to_bytes() const {
  SimulationProgress& progress = state_->progress;
  const kernels::Plan& plan = state_->plan;
  host::Encoder out;
  out.text(state_->scenario.to_bytes());
  out.whole(state_->replicate);
  out.text(host::encode(progress.outcome));
  out.whole(progress.flow_totals.size());
  for (const std::uint64_t total : progress.flow_totals) out.whole(total);
  out.whole(progress.factors.size());
  for (const double factor : progress.factors) out.real(factor);
  host::put_planes([&](std::string_view plane) { out.bytes += plane; }, plan.layout(),
                   progress.lattice.planes(plan.plane_words()), plan.state_planes());
  if (const auto labels = static_cast<int>(plan.moving_label_planes()); labels != 0) {
    host::put_planes([&](std::string_view plane) { out.bytes += plane; }, plan.layout(),
                     progress.labels.planes(plan.plane_words()), labels);
  }
  return with_checksum("simulation", out);
}

Simulation Simulation::from_bytes(const std::string& bytes, const Hardware& hardware) {
  return read_verified("simulation", bytes, [&](host::Decoder& in, std::uint64_t /*format*/) {
    Scenario scenario = Scenario::from_bytes(std::string(in.text()));
    auto state = std::make_unique<State>(std::move(scenario), in.whole(UINT32_MAX), hardware);
    state->progress = take_progress(in, state->plan);
    return Simulation(std::move(state));
  });
}

}  // namespace epigrid
