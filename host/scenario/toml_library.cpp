// toml++ is compiled here, once, with this project's settings (see cmake/Dependencies.cmake).
#define TOML_IMPLEMENTATION
#include <toml++/toml.h>
