// Galí (2015), section 5.4, in percent a quarter. The natural rate r is 1, but for known shocks.
var pi x i r;
varexo e;
parameters kappa;
kappa = 0.1716667;

model(linear);
pi = 0.99*pi(+1) + kappa*x;
x = x(+1) - (i - pi(+1) - r);
r = 1 + e;
end;

shocks; var e = 1; end;

planner_objective pi^2 + kappa/9*x^2;
ramsey_model(instruments=(i), planner_discount=0.99);
ramsey_constraints; i > 0; end;
