@#define strength = 2*(1 - 1/4)
phi = @{strength};
