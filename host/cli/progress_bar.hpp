// A line on a terminal that shows how far a run is, and how long it has left.
#pragma once

#include <chrono>
#include <ostream>
#include <string>

namespace epigrid::cli {

/// "[########------------]  40 %  12 s left"
std::string progress_line(double done, double elapsed_seconds);

class ProgressBar {
 public:
  explicit ProgressBar(std::ostream& terminal);
  /// Wipes the line.
  ~ProgressBar();
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;

  /// Draws at most ten times a second.
  void show(double done);

 private:
  using Clock = std::chrono::steady_clock;

  std::ostream& terminal_;
  Clock::time_point start_ = Clock::now();
  Clock::time_point drawn_ = start_;
};

}  // namespace epigrid::cli
