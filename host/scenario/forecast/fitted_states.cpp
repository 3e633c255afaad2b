#include "host/scenario/forecast/fitted_states.hpp"

#include <fmt/format.h>

#include <bit>
#include <numeric>
#include <ostream>

#include "host/io/binary/binary_codec.hpp"
#include "host/io/text/json.hpp"
#include "host/io/text/text_file.hpp"

namespace epigrid::host {
namespace {

constexpr std::string_view kStatesMark = "epigrid's fitted states";
constexpr std::uint64_t kStatesFormat = 1;

struct DecodedState {
  bool holds_counts;
  /// The number of a bit-sliced lattice's empty cells, or kMaxCompartments if it has none.
  int empty_state;
  kernels::Snapshot lattice{};
  kernels::Snapshot labels{};

  explicit DecodedState(std::string_view bytes) {
    Decoder in(bytes);
    holds_counts = in.whole(1) == 1;
    empty_state = static_cast<int>(in.whole(kernels::kMaxCompartments));
    for (kernels::Snapshot* planes : {&lattice, &labels}) {
      planes->words.resize(in.count());
      for (kernels::u32& word : planes->words) word = in.whole(UINT32_MAX);
    }
    in.require_end();
  }

  /// Calls `body(cell, group, state)` for each individual of a bit-sliced state. States are
  /// numbered as on a count lattice, which has none for empty cells.
  template <class Body>
  void for_individuals(const kernels::Geometry& geometry, const Body& body) const {
    for (kernels::u32 y = 0; y < geometry.height; ++y) {
      for (kernels::u32 x = 0; x < geometry.width; ++x) {
        const int state = lattice.compartment_at(geometry, x, y);
        if (state == empty_state) continue;
        body(std::size_t{y} * geometry.width + x, labels.compartment_at(geometry, x, y),
             state - (state > empty_state ? 1 : 0));
      }
    }
  }
};

kernels::Snapshot of_size(kernels::Snapshot planes, std::size_t words) {
  if (planes.words.size() != words) throw CorruptData("a fitted state is of another lattice");
  return planes;
}

[[noreturn]] void explain_missing_states(const std::filesystem::path& folder) {
  const Origin origin{"--from-fit " + folder.string(), ""};
  std::error_code unknown;
  if (!std::filesystem::is_directory(folder, unknown))
    origin.fail("this is not a folder; name the one that `epigrid fit --out` made");
  if (!std::filesystem::exists(folder / "summary.json", unknown))
    origin.fail("there is no finished fit here; if one was stopped, resume it");
  const Json summary =
      Json::parse(read_bytes(folder / "summary.json", kMaxInputMebibytes), nullptr, false);
  const auto says = [&](const char* key, const Json& value) {
    return summary.is_object() && summary.contains(key) && summary.at(key) == value;
  };
  if (!says("study", "fit")) origin.fail("these are not the results of `epigrid fit`");
  if (says("model", "ode")) {
    origin.fail(
        "this is a fit of the ODE, which has no states of the lattice; fit again without --model "
        "ode, or start new outbreaks with --draws");
  }
  if (says("states", 0)) {
    origin.fail(fmt::format(
        "the fit kept no states, since one could exceed the limit of {} MiB; fit again on a "
        "smaller lattice, as with lattice.aggregate",
        FittedStates::kMaxMebibytes));
  }
  origin.fail(
      fmt::format("the fit has no {}, since earlier releases did not store them; fit again, with "
                  "--resume to reuse what its checkpoint has",
                  FittedStates::kFileName));
}

}  // namespace

FittedState::FittedState(const kernels::Plan& plan, const kernels::Planes& lattice,
                         const kernels::Snapshot& labels) {
  Encoder out;
  out.whole(plan.counts ? 1 : 0);
  out.whole(plan.model.empty != 0 ? std::countr_zero(plan.model.empty) : kernels::kMaxCompartments);
  out.whole(plan.plane_words() * plan.state_planes());
  for (int p = 0; p < plan.state_planes(); ++p) {
    for (const kernels::u32 word : std::span(lattice.plane(p), plan.plane_words())) out.whole(word);
  }
  out.whole(labels.words.size());
  for (const kernels::u32 word : labels.words) out.whole(word);
  bytes_ = std::move(out.bytes);
}

double FittedState::max_bytes(const kernels::Plan& plan) {
  constexpr double kMaxBytesPerWord = 5;
  constexpr double kHeaderBytes = 32;
  const int planes = plan.state_planes() + (plan.counts ? 0 : plan.model.group_planes);
  return kHeaderBytes + kMaxBytesPerWord * static_cast<double>(plan.plane_words()) * planes;
}

kernels::Snapshot FittedState::lattice(const kernels::Plan& plan) const {
  DecodedState state(bytes_);
  if (state.holds_counts || !plan.counts)
    return of_size(std::move(state.lattice), plan.plane_words() * plan.state_planes());
  kernels::Snapshot counts(plan.plane_words(), plan.state_planes());
  state.for_individuals(plan.geometry, [&](std::size_t cell, int group, int stage) {
    counts.words.at((group * plan.model.compartment_count + stage) * plan.plane_words() + cell) = 1;
  });
  return counts;
}

kernels::Snapshot FittedState::labels(const kernels::Plan& plan) const {
  return of_size(DecodedState(bytes_).labels, plan.plane_words() * plan.model.group_planes);
}

std::vector<double> FittedState::census(const Scenario& scenario, const kernels::Plan& plan) const {
  const analysis::Model& model = *scenario.model;
  std::vector<double> counts(scenario.plain_model().compartments.size());
  // A lattice numbers the first stages, and then each compartment's later ones in turn.
  std::vector<std::pair<std::size_t, int>> stages;
  for (std::size_t c = 0; c < model.compartments.size(); ++c) stages.emplace_back(c, 0);
  for (std::size_t c = 0; c < model.compartments.size(); ++c) {
    for (int stage = 1; stage < model.stages_of(c); ++stage) stages.emplace_back(c, stage);
  }
  const auto count_of = [&](std::size_t group, std::size_t state) -> double& {
    const auto [c, stage] = stages[state];
    return counts[scenario.expansion ? scenario.expansion->first_stage(c, group) + stage : c];
  };
  const DecodedState state(bytes_);
  if (!state.holds_counts) {
    state.for_individuals(plan.geometry, [&](std::size_t /*cell*/, int group, int stage) {
      ++count_of(group, stage);
    });
    return counts;
  }
  for (std::size_t plane = 0; plane < model.group_count() * stages.size(); ++plane) {
    const auto cells =
        std::span(state.lattice.words).subspan(plane * plan.plane_words(), plan.plane_words());
    count_of(plane / stages.size(), plane % stages.size()) =
        static_cast<double>(std::accumulate(cells.begin(), cells.end(), std::uint64_t{0}));
  }
  return counts;
}

void FittedStates::write(std::ostream& out) const {
  Encoder content;
  content.text(kStatesMark);
  content.whole(kStatesFormat);
  content.text(start.to_json());
  content.text(draws);
  content.whole(states.size());
  for (const FittedState& state : states) content.text(state.bytes());
  content.whole(state_of_draw.size());
  for (const std::uint32_t index : state_of_draw) content.whole(index);
  out << content.bytes << fmt::format("{:08x}", host::checksum(content.bytes));
}

FittedStates FittedStates::read(const std::filesystem::path& folder) {
  constexpr std::size_t kChecksumDigits = 8;
  const std::filesystem::path path = folder / kFileName;
  if (std::error_code unknown; !std::filesystem::exists(path, unknown))
    explain_missing_states(folder);
  const std::string bytes = read_bytes(path, 2 * kMaxMebibytes);
  const std::string_view content =
      std::string_view(bytes).substr(0, bytes.size() - std::min(bytes.size(), kChecksumDigits));
  try {
    Decoder in(content);
    const std::uint32_t sum = host::checksum(content);
    if (!bytes.ends_with(fmt::format("{:08x}", sum)) || in.text() != kStatesMark)
      throw CorruptData("its checksum is wrong");
    if (in.whole() > kStatesFormat)
      Origin{path.string(), ""}.fail("a newer version of epigrid wrote this; use that one");
    FittedStates fit{ForecastStart::from_json(in.text(), path.string())};
    fit.checksum = sum;
    fit.draws = in.text();
    for (std::size_t left = in.count(); left > 0; --left)
      fit.states.emplace_back(std::string(in.text()));
    if (fit.states.empty()) throw CorruptData("it has no state");
    for (std::size_t left = in.count(); left > 0; --left)
      fit.state_of_draw.push_back(in.whole(fit.states.size() - 1));
    in.require_end();
    return fit;
  } catch (const CorruptData& damage) {
    Origin{path.string(), ""}.fail(
        fmt::format("the file is damaged: {}; fit again, with --resume", damage.what()));
  }
}

}  // namespace epigrid::host
