#include "host/campaign/campaign.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "host/ensemble/memory.hpp"
#include "host/scenario/delimited.hpp"
#include "host/scenario/text_file.hpp"

namespace epigrid::host {
namespace {

constexpr std::uint64_t kMostPoints = 100'000;

/// At the separators that are outside brackets and quotes, so that [2,2] and max(a,b) stay whole.
std::vector<std::string> split_outside_brackets(std::string_view text, char separator) {
  std::vector<std::string> parts(1);
  int depth = 0;
  bool quoted = false;
  for (const char c : text) {
    quoted = quoted != (c == '"');
    if (!quoted && std::string_view("([{").find(c) != std::string_view::npos) ++depth;
    if (!quoted && std::string_view(")]}").find(c) != std::string_view::npos) --depth;
    if (c == separator && depth <= 0 && !quoted) {
      parts.emplace_back();
    } else {
      parts.back() += c;
    }
  }
  for (std::string& part : parts) part = std::string(trimmed(part));
  return parts;
}

std::vector<std::string> evenly_spaced(const std::vector<std::string>& parts,
                                       const Origin& origin) {
  const auto number = [&](std::size_t i) {
    return i < parts.size() ? parse_number(parts[i]) : std::nullopt;
  };
  const std::optional<double> from = number(0);
  const std::optional<double> to = number(1);
  const double count = number(2).value_or(0);
  if (parts.size() != 3 || !from || !to || count < 1 || count != std::floor(count) ||
      (count == 1 && *from != *to)) {
    origin.fail(
        "write a range as FROM:TO:COUNT, such as 0.5:2:4, with a whole count of at least 2");
  }
  if (count > kMostPoints) origin.fail(fmt::format("the limit is {} points", kMostPoints));
  std::vector<std::string> values{parts[0]};
  // Twelve digits turn 0.30000000000000004 into 0.3.
  for (int i = 1; i < count; ++i)
    values.push_back(fmt::format("{:.12g}", (*from * (count - 1 - i) + *to * i) / (count - 1)));
  return values;
}

}  // namespace

Axis parse_axis(const std::string& text) {
  const Origin origin{"--vary " + text, ""};
  const std::size_t equals = text.find('=');
  if (equals == std::string::npos)
    origin.fail("write KEY=A,B,C or KEY=FROM:TO:COUNT, as in parameters.beta=0.5:2:4");
  Axis axis{std::string(trimmed(text.substr(0, equals))),
            split_outside_brackets(text.substr(equals + 1), ',')};
  const std::vector<std::string> range = split_outside_brackets(text.substr(equals + 1), ':');
  if (range.size() > 1 && (parse_number(range[0]) || parse_number(range[1])))
    axis.values = evenly_spaced(range, origin);
  std::set<std::string> seen;
  for (const std::string& value : axis.values) {
    if (value.empty()) origin.fail("a value is empty");
    if (!seen.insert(value).second) origin.fail(fmt::format("{} is listed twice", value));
  }
  return axis;
}

Shard parse_shard(const std::string& text) {
  Shard shard;
  const char* const end = text.data() + text.size();
  const auto index = std::from_chars(text.data(), end, shard.index);
  const auto count = index.ptr != end && *index.ptr == '/'
                         ? std::from_chars(index.ptr + 1, end, shard.count)
                         : std::from_chars_result{};
  if (index.ec != std::errc() || count.ec != std::errc() || count.ptr != end ||
      shard.index >= shard.count) {
    Origin{"--shard " + text, ""}.fail("write I/N with I from 0 to N - 1, as in 0/4");
  }
  return shard;
}

Campaign::Campaign(ScenarioSource source, std::vector<Axis> axes, Shard shard)
    : source_(std::move(source)) {
  manifest_.shard = shard;
  for (Axis& axis : axes) {
    const Origin origin{"--vary " + axis.key, ""};
    if (std::any_of(manifest_.axes.begin(), manifest_.axes.end(),
                    [&](const Axis& other) { return other.key == axis.key; })) {
      origin.fail("this key is varied twice");
    }
    manifest_.axes.push_back(std::move(axis));
    if (manifest_.points() > kMostPoints)
      origin.fail(fmt::format("that makes {} points, and the limit is {}", manifest_.points(),
                              kMostPoints));
  }
  first_ = std::make_shared<Scenario>(load(0));
  source_.files = input_files_ = first_->input_files;
  manifest_.settings = first_->settings;
  manifest_.settings["the stream version"] = std::to_string(kernels::kStreamVersion);
  for (std::size_t a = 0; a < manifest_.axes.size(); ++a) {
    manifest_.settings[fmt::format("--vary number {}", a + 1)] =
        fmt::format("{}={}", manifest_.axes[a].key, fmt::join(manifest_.axes[a].values, ","));
  }
}

Scenario Campaign::load(std::uint64_t point) const {
  std::vector<Override> overrides;
  for (const std::string& value : manifest_.values_at(point)) {
    const std::string assignment = manifest_.axes[overrides.size()].key + "=" + value;
    overrides.push_back({assignment, "--vary " + assignment});
  }
  return source_.parse(overrides);
}

std::shared_ptr<const Scenario> Campaign::at(std::uint64_t point) const {
  return point == 0 ? first_ : std::make_shared<Scenario>(load(point));
}

std::vector<std::string> Campaign::validate(const BackendChoice& choice) {
  constexpr std::size_t kMostWarnings = 20;
  const double memory = available_memory();
  std::vector<std::string> warnings;
  for (std::uint64_t point = 0; point < manifest_.points(); ++point) {
    try {
      const std::shared_ptr<const Scenario> scenario = at(point);
      for (const std::string& warning : Ensemble(*scenario, choice, memory, detail()).warnings()) {
        if (warnings.size() < kMostWarnings &&
            std::count(warnings.begin(), warnings.end(), warning) == 0)
          warnings.push_back(warning);
      }
      for (const InputFile& file : scenario->input_files) {
        if (std::any_of(input_files_.begin(), input_files_.end(),
                        [&](const InputFile& known) { return known.path == file.path; }))
          continue;
        InputFile& added = input_files_.emplace_back(file);
        added.kept_name = fmt::format("inputs/varied-{}-{}", input_files_.size(),
                                      std::filesystem::path(file.kept_name).filename().string());
        manifest_.settings[fmt::format("varied file {}", input_files_.size())] =
            scenario->settings.at(file.key);
        source_.files.push_back(file);
      }
    } catch (const InputError& error) {
      if (!is_sweep()) throw;
      throw InputError(fmt::format("{}\n    at the sweep's point {}; nothing was run", error.what(),
                                   fmt::join(manifest_.values_at(point), ", ")));
    }
  }
  if (is_sweep() && !first_->run->snapshots.empty())
    warnings.emplace_back("a sweep takes no snapshots");
  return warnings;
}

}  // namespace epigrid::host
