#include "host/cli/progress_bar.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/formats/text_table.hpp"

namespace epigrid::cli {
namespace {

constexpr const char* kWipeLine = "\r\033[K";

}  // namespace

std::string progress_line(double done, double elapsed_seconds) {
  constexpr std::size_t kWidth = 30;
  std::string bar(static_cast<std::size_t>(std::clamp(done, 0.0, 1.0) * kWidth), '#');
  bar.resize(kWidth, '-');
  std::string line = fmt::format("[{}] {:3.0f} %", bar, std::floor(100 * done));
  if (done <= 0) return line;
  return fmt::format("{}  {} left", line,
                     host::format_duration(std::ceil(elapsed_seconds * (1 - done) / done)));
}

ProgressBar::ProgressBar(std::ostream& terminal) : terminal_(terminal) {
  terminal_ << progress_line(0, 0) << std::flush;
}

ProgressBar::~ProgressBar() { terminal_ << kWipeLine << std::flush; }

void ProgressBar::show(double done) {
  const Clock::time_point now = Clock::now();
  if (now - drawn_ < std::chrono::milliseconds(100)) return;
  drawn_ = now;
  terminal_ << kWipeLine + progress_line(done, std::chrono::duration<double>(now - start_).count())
            << std::flush;
}

}  // namespace epigrid::cli
