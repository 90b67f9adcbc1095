// A small open economy with nothing to close it: debt has a unit root, and stays where initval puts it.
var c n y debt a;
varexo e_a;
parameters beta alpha phi sigma rho;
beta = 0.96; alpha = 0.35; phi = 1.5; sigma = 2; rho = 0.6;

model;
c^(-sigma) = c(+1)^(-sigma);
n^phi*c^sigma = (1 - alpha)*y/n;
y = exp(a)*n^(1 - alpha);
debt = debt(-1)/beta + c - y;
a = rho*a(-1) + e_a;
end;

initval;
n = (1 - alpha)^(1/(phi + alpha + sigma*(1 - alpha))); y = n^(1 - alpha); c = y; debt = 0;
end;

shocks;
var e_a; stderr 0.02;
end;

stoch_simul(order=1, irf=12, nomoments, noprint);
