#pragma once

#include "host/base/input_error.hpp"

/// Any other exception ends the process.
template <class Read>
void allowing_refusal(const Read& read) try {
  read();
} catch (const epigrid::host::InputError&) {
  return;
}
