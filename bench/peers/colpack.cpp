// ColPack's column colouring of a Matrix Market file: prints the colours and the least seconds of
// five runs. Reading the file and building the graph are not timed.

#include <ColPack/ColPackHeaders.h>

#include <algorithm>
#include <chrono>
#include <cstdio>

int main(int, char **argv) {
  double least = 1e300;
  int colors = 0;
  for (int run = 0; run < 5; run++) {
    ColPack::BipartiteGraphPartialColoringInterface graph(SRC_FILE, argv[1], "MM");
    auto start = std::chrono::steady_clock::now();
    graph.PartialDistanceTwoColoring("NATURAL", "COLUMN_PARTIAL_DISTANCE_TWO");
    std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;
    least = std::min(least, took.count());
    colors = graph.GetRightVertexColorCount();
  }
  std::printf("\n%d %.6f\n", colors, least);
}
