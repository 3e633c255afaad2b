#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "host/ensemble/maps/animation_recorder.hpp"
#include "host/io/image/bitmap_font.hpp"
#include "host/report/markup.hpp"
#include "host/studies/run/report/map_set.hpp"
#include "host/studies/run/report/sections.hpp"
#include "kernels/parallel.hpp"

namespace epigrid::host {
namespace {

/// Returns a frame of a sparse lattice with its pixels merged into squares of `merged` cells, each
/// in the mean colour of its inhabitants. A frame's own pixels, of `block` cells, count empty cells
/// as white, which leaves such a lattice almost blank.
Image without_empty_cells(const Image& frame, const LatticeSettings& lattice, std::uint32_t block,
                          std::uint32_t merged, std::span<const std::uint64_t> inhabitants) {
  const kernels::Geometry& geometry = lattice.geometry;
  Image image(kernels::divide_up(geometry.width, merged),
              kernels::divide_up(geometry.height, merged));
  std::vector<std::array<double, 3>> darkness(image.pixels.size());
  for (std::uint32_t y = 0; y < frame.height; ++y) {
    for (std::uint32_t x = 0; x < frame.width; ++x) {
      const kernels::Rectangle cells = square_at(geometry, block, x, y);
      std::array<double, 3>& sum =
          darkness[std::size_t{cells.y / merged} * image.width + cells.x / merged];
      const Colour colour = frame.pixels[std::size_t{y} * frame.width + x];
      for (int i = 0; i < 3; ++i)
        sum.at(i) += (255.0 - channel(colour, i)) * cells.width * cells.height;
    }
  }
  for (std::size_t square = 0; square < darkness.size(); ++square) {
    if (inhabitants[square] == 0) continue;
    Colour& colour = image.pixels[square] = 0;
    for (const double sum : darkness[square]) {
      const double mean = std::min(sum / static_cast<double>(inhabitants[square]), 255.0);
      colour = (colour << 8U) | (255 - static_cast<Colour>(std::lround(mean)));
    }
  }
  return image;
}

/// All frames in one picture: a column for each policy, and a row for each step that all of them
/// have.
class SpriteSheet {
 public:
  SpriteSheet(const Scenario& scenario, std::span<const PolicyResults> policies)
      : scenario_(scenario), policies_(policies) {
    for (const auto& entry : policies.front().animation) {
      const std::uint32_t step = entry.first;
      if (!std::all_of(policies.begin(), policies.end(), [&](const PolicyResults& policy) {
            return policy.animation.contains(step);
          }))
        continue;
      steps_.push_back(step);
      for (const PolicyResults& policy : policies) {
        const Image& frame = frames_.emplace_back(decode_png(policy.animation.at(step)));
        if (frame.width != frames_.front().width || frame.height != frames_.front().height)
          throw std::runtime_error("the stored pictures differ in size");
      }
    }
    if (!empty() && scenario.lattice->has_empty_cells) show_inhabitants();
  }

  bool empty() const { return steps_.empty(); }
  bool averaged() const {
    return frames_.front().width < scenario_.lattice->geometry.width ||
           frames_.front().height < scenario_.lattice->geometry.height;
  }

  std::string style() const {
    const Image& first = frames_.front();
    Image sheet(first.width * policies_.size(), first.height * steps_.size());
    for (std::size_t i = 0; i < frames_.size(); ++i)
      sheet.paste(frames_[i], i % policies_.size() * first.width,
                  i / policies_.size() * first.height);
    // A very long lattice is stretched, so that it can be seen and does not fill the page.
    return fmt::format(
        "<style>.film {{ aspect-ratio: {:.4f}; background: url({}) 0 0 / {}% {}%; }}</style>\n",
        std::clamp(1.0 * first.width / first.height, 0.5, 12.0),
        png_address(encode_png(sheet, averaged() ? Packing::kRuns : Packing::kFast)),
        100 * policies_.size(), 100 * steps_.size());
  }

  std::string player() const {
    std::vector<std::string> times;
    times.reserve(steps_.size());
    for (const std::uint32_t step : steps_) times.push_back(time_of(step));
    std::string html = fmt::format(R"(<div class="player" data-times="{}"><div class="lattices">)",
                                   fmt::join(times, " "));
    for (std::size_t p = 0; p < policies_.size(); ++p)
      html += panel(p, 0, "<b>" + escaped(policies_[p].name) + "</b>");
    return html +
           fmt::format(
               R"(</div><div class="controls"><button type="button">Play</button>)"
               R"(<input type="range" min="0" max="{}" value="0" aria-label="Time"><output><span>0</span> {}</output></div></div>)"
               "\n",
               steps_.size() - 1, escaped(scenario_.time_unit));
  }

  std::string stills(std::size_t policy) const {
    std::string panels;
    for (std::size_t row = 0; row < steps_.size(); ++row) {
      if (scenario_.run->snapshots.contains(steps_[row]))
        panels += panel(policy, row, "t = " + time_of(steps_[row]));
    }
    if (panels.empty()) return "";
    return fmt::format(R"(<h3>Snapshots of {}</h3><div class="lattices stills">{}</div>)"
                       "\n",
                       escaped(policies_[policy].name), panels);
  }

  std::string animation() const {
    constexpr std::uint32_t kGap = 8;
    constexpr std::uint32_t kCaption = 18;
    const Image& first = frames_.front();
    const std::uint32_t scale = std::max(200 / std::max(first.width, first.height), 1U);
    const std::uint32_t across = std::max(first.width * scale, 120U) + kGap;
    const std::uint32_t down = first.height * scale + kCaption + kGap;
    const auto columns = static_cast<std::uint32_t>(std::min<std::size_t>(policies_.size(), 4));
    return encode_gif(steps_.size(), [&](std::size_t row) {
      Image page(columns * across + kGap,
                 kernels::divide_up(policies_.size(), columns) * down + kCaption + kGap);
      for (std::size_t p = 0; p < policies_.size(); ++p) {
        const std::uint32_t left = kGap + p % columns * across;
        const std::uint32_t top = kGap + p / columns * down;
        page.paste(render_text(policies_[p].name, across / 8 - 1), left, top, 2);
        page.paste(frames_[row * policies_.size() + p], left, top + kCaption - 3, scale);
      }
      page.paste(render_text("t = " + time_of(steps_[row]) + " " + scenario_.time_unit,
                             page.width / 8 - 2),
                 kGap, page.height - kCaption, 2);
      return page;
    });
  }

 private:
  void show_inhabitants() {
    const LatticeSettings& lattice = *scenario_.lattice;
    const kernels::Geometry& geometry = lattice.geometry;
    const std::uint32_t block = animation_block(scenario_);
    const std::uint32_t merged = readable_block(lattice, block);
    if (merged == 1 || frames_.front().width != kernels::divide_up(geometry.width, block) ||
        frames_.front().height != kernels::divide_up(geometry.height, block))
      return;
    std::vector<std::uint64_t> inhabitants;
    for (std::uint32_t row = 0; row < kernels::divide_up(geometry.height, merged); ++row) {
      for (std::uint32_t column = 0; column < kernels::divide_up(geometry.width, merged); ++column)
        inhabitants.push_back(lattice.inhabitants_in(square_at(geometry, merged, column, row)));
    }
    for (Image& frame : frames_)
      frame = without_empty_cells(frame, lattice, block, merged, inhabitants);
  }

  std::string time_of(std::uint32_t step) const {
    return fmt::format("{:.6g}", scenario_.run->time_at(step));
  }

  std::string panel(std::size_t policy, std::size_t row, const std::string& caption) const {
    const auto percent = [](std::size_t index, std::size_t count) {
      return count > 1 ? 100.0 * static_cast<double>(index) / static_cast<double>(count - 1) : 0;
    };
    return fmt::format(
        R"(<figure><div class="film" role="img" aria-label="The lattice" style="background-position: {:.6f}% {:.6f}%"></div><figcaption>{}</figcaption></figure>)",
        percent(policy, policies_.size()), percent(row, steps_.size()), caption);
  }

  const Scenario& scenario_;
  std::span<const PolicyResults> policies_;
  std::vector<std::uint32_t> steps_;
  std::vector<Image> frames_;  ///< The frames, by step and then by policy.
};

std::string colour_legend(const Scenario& scenario) {
  std::string html = R"(<p class="colours">)";
  const auto add = [&](Colour colour, const std::string& name) {
    html += fmt::format(R"(<span><i style="background: {}"></i>{}</span>)", css_colour(colour),
                        escaped(name));
  };
  const std::vector<Colour> colours = compartment_colours(*scenario.model);
  for (std::size_t c = 0; c < colours.size(); ++c) add(colours[c], scenario.model->compartments[c]);
  if (scenario.lattice->has_empty_cells) add(kNodataColour, "empty");
  return html + "</p>\n";
}

}  // namespace

void add_animation(Report& report, const Scenario& scenario, const Results& results, int threads) {
  constexpr std::size_t kMaxWithStills = 4;
  const SpriteSheet sprites(
      scenario,
      std::span(results.policies).first(std::min(results.policies.size(), kMaxPoliciesDrawn)));
  if (sprites.empty()) return;
  report.heading("Animation of one replicate");
  report.paragraph(fmt::format(
      "This is the first replicate{}. Frames are closer together at the start.{}",
      results.policies.size() > 1 ? ", with the same random numbers under each policy" : "",
      scenario.lattice->counts
          ? " A cell's colour mixes its compartments by the square roots of "
            "their counts, so that even a small share of cases tints it. A cell is paler where "
            "fewer individuals live, and white where it is empty."
      : sprites.averaged() ? " A pixel is the mean colour of the individuals in several cells."
                           : ""));
  std::array<std::string, 2> encoded;
  kernels::parallel_for(encoded.size(), threads, [&](std::size_t i, int /*thread*/) {
    encoded[i] = i == 0 ? sprites.animation() : sprites.style();
  });
  auto& [animation, style] = encoded;
  report.markup(style + colour_legend(scenario) + sprites.player());
  for (std::size_t p = 0; p < std::min(results.policies.size(), kMaxWithStills); ++p)
    report.markup(sprites.stills(p));
  report.attach({"animation.gif", std::move(animation)});
}

}  // namespace epigrid::host
