#include <unistd.h>

#include <iostream>

#include "host/cli/commands.hpp"

int main(int argc, char** argv) {
  return epigrid::cli::run_program({argv + 1, argv + argc},
                                   {std::cout, std::cerr, isatty(STDERR_FILENO) == 1});
}
