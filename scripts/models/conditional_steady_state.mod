// Ramsey policy with costly price changes and a tax on holding money, which makes deflation optimal.
// The steady state is given conditionally on the instrument.
var c n w pi R a;
varexo e_a;
parameters beta epsilon adjustment phi borrowed rho;
beta = 0.99; epsilon = 6; adjustment = 30; phi = 1; borrowed = 0.8; rho = 0.85;

model;
1/c = beta*R/(c(+1)*pi(+1));
w = n^phi*c;
c = exp(a)*n*(1 - adjustment/2*(pi - 1)^2);
adjustment*(pi - 1)*pi = 1 - epsilon + epsilon*w*(1 + borrowed*(R - 1))/exp(a)
    + beta*adjustment*(pi(+1) - 1)*pi(+1)*c/c(+1)*exp(a(+1) - a)*n(+1)/n;
a = rho*a(-1) + e_a;
end;

steady_state_model;
a = 0;
pi = beta*R;
w = (epsilon - 1 + (1 - beta)*adjustment*(pi - 1)*pi)/(epsilon*(1 + borrowed*(R - 1)));
n = (w/(1 - adjustment/2*(pi - 1)^2))^(1/(1 + phi));
c = w/n^phi;
end;

initval;
R = 1.01;
end;

shocks;
var e_a; stderr 1;
end;

planner_objective log(c) - n^(1 + phi)/(1 + phi);
ramsey_model(instruments=(R), planner_discount=beta);
steady(tolf=1e-13);
stoch_simul(order=1, irf=12, nomoments, noprint);
