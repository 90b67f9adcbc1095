// Ireland (2004), "Technology shocks in the New Keynesian model", at his estimates from 1980 on.
// All is in fractions a quarter. Output is y, and its efficient level is omega*taste.
var growth prices funds gap y taste markup;
varexo e_taste e_markup e_technology e_policy;
parameters omega alpha_x alpha_pi rho_pi rho_g rho_x rho_a rho_e;
omega = 0.0581; alpha_x = 0.00001; alpha_pi = 0.00001;
rho_pi = 0.3866; rho_g = 0.3960; rho_x = 0.1654; rho_a = 0.9048; rho_e = 0.9907;

model(linear);
# natural_rate = (1 - omega)*(1 - rho_a)*taste;
# expected = alpha_pi*prices(-1) + (1 - alpha_pi)*prices(+1);
funds - prices(+1) - natural_rate = alpha_x*(gap(-1) - gap) + (1 - alpha_x)*(gap(+1) - gap);
prices + markup = 0.99*expected + 0.1*gap;
y = gap + omega*taste;
growth = e_technology + y - y(-1);
[name='policy rule']
funds = funds(-1) + rho_pi*prices + rho_g*growth + rho_x*gap + e_policy;
taste = rho_a*taste(-1) + e_taste;
markup = rho_e*markup(-1) + e_markup;
end;

shocks;
var e_taste; stderr 0.0302;
var e_markup; stderr 0.0002;
var e_technology; stderr 0.0089;
var e_policy; stderr 0.0028;
end;

varobs growth prices funds;

estimated_params;
@#for p in ["omega", "alpha_x", "alpha_pi", "rho_pi", "rho_g", "rho_x", "rho_a", "rho_e"]
@{p}, , 0, 0.9999;
@#endfor
@#for e in ["taste", "markup", "technology", "policy"]
stderr e_@{e}, , 0, 1;
@#endfor
end;
