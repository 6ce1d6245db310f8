# How columns are recognised. Case, accents, spaces and punctuation never matter.
#
# From best to worst, a header is: a name; a name with qualifiers, or one from `also`; a `weak` name; or a name among
# words that are not known, each of which lowers it further. `never`, and any word of `disqualifying`, overrule.
# So "Reactive power", "Power setpoint" and "Wind speed max" are not the power or the wind speed.

neutral: [avg, average, ave, av, mean, mw, mittel, mittelwert, moy, moyenne, moyen, media, medio, promedio,
  gemiddelde, ortalama, 平均, 平均值, 均值, 10min, 10 minute, value, val, measured, actual, act, ø, scada, in, lv]

qualifiers: [turbine, wtg, wec, wea, wt, nacelle, nac, gondel, góndola, hub, hub height, mast, met, lidar, sodar,
  sensor, anemometer, at, north, south, 机舱, 风机, 轮毂, 测风塔, 实际, 实时]

# Words that make a wind speed its standard deviation.
deviation: [standard deviation, std, std dev, stdev, sd, sigma, stabw, standardabweichung, écart type,
  desviación, desviación típica, desvio padrão, 标准差]

# Words that, in a row under the header, say that the column is not the mean.
statistics: [min, minimum, max, maximum]

# Parts of tags that do not change the meaning: PLC types, the logical nodes and attributes of IEC 61400-25, vendors' prefixes.
tags: [g, gr, gi, gb, gf, gn, gs, gl, r, f, i, n, ai, di, lr, fb, plc, opc, tag, var, dt, stamp, start, format, wtur, wmet, wnac,
  wrot, wgen, wcnv, wyaw, wgdc, wtrm, wapc, mmxu, mag, inst, mx, cval, st, wtc, grd, prod, amb, sys, hcnt, blds, rtr, ana,
  ra, rn, rs, f32, real, mit, mittlere, mittlerer, system, at, height, wheel, electrical, analog, data, signal, process, total, tot, of, the, de, del, du, do, da, di, for, per, min10, 10m, 10, 600s, 1, a, 当前, 瞬时, 值]

# Words that make a column something else, unless they are part of its name.
disqualifying: [reactive, react, reac, apparent, blind, schein, réactive, reactiva, reativa, reattiva, 无功, 视在, kvar, kva, q,
  theoretical, theory, theo, teorico, teórica, possible, potential, available, avail, expected, estimated, estimate, est, predicted,
  prediction, pred, forecast, forecasted, simulated, nwp, lost, loss, curve, 理论, 预测, 可用, 损失, 预报, setpoint, set, sp, setp,
  reference, ref, demand, target, command, cmd, soll, sollwert, limit, limited, limitation, rated, nominal, capacity, nenn, 设定,
  给定, 额定, 限, max, maxim, minim, maximum, maxi, min, minimum, peak, gust, 最大, 最小, bearing, bear, brg, gear, gearbox, oil, stator, winding,
  coil, slip, converter, inverter, transformer, trafo, controller, cabinet, hydraulic, motor, brake, battery, cooling, coolant, water,
  inside, internal, inner, tower, spinner, lager, 轴承, 齿轮, 油, 绕组, 变频, 柜, 电机温, 舱内, factor, cos, cosphi, 因数, current, voltage,
  volt, frequency, freq, torque, vibration, 电流, 电压, 频率, 转矩, consumption, consumed, import, aux, auxiliary, counter, count,
  timer, duration, hours, samples, error, fault, alarm, ok, flag, quality, rate, ratio, coefficient, diff, delta, offset, sin, lag,
  pre, 估算, 变桨, mode, vertical, cut, long term, farm, park, plant, solar, pv, phase, u, 全场]

# Words that say that a wind speed is corrected for air density.
corrected: [density, normalised, normalized, normiert, dichte, 密度, 标准风速]

columns:
  time:
    names: [time, timestamp, date time, date and time, time and date, date time stamp, time stamp start,
      start time, pc timestamp, ttimestamp, tmstamp, ts, zeit, zeitstempel, zeitpunkt, datum zeit, datum uhrzeit,
      uhrzeit, horodatage, date heure, date et heure, heure, fecha hora, fecha y hora, hora, data hora,
      data e hora, data ora, data e ora, ora, tijd, tijdstip, tid, tidspunkt, czas, saat, tarih saat, zaman, время,
      дата и время, 时间, 日期时间, 时间戳, 统计时间, 数据时间, 北京时间, 日時]
    also: [local time, time local, timestamp local, valid time, period start, start, end time, period end]
  date:
    names: [date, datum, fecha, data, dato, tarih, дата, 日期]
    weak: [day, dy, tag, jour, día, 日]
  year:
    names: [year, jahr, année, año, 年]
  month:
    names: [month, mo, monat, mois, mes, 月]
  hour:
    names: [hour, hr, stunde, 时]
  minute:
    names: [minute, minuto, 分]
  turbine_id:
    names: [turbine id, turbine, turbine name, turbine no, turbine number, wind turbine, wind turbine name,
      wind turbine id, turb id, wtg, wtg id, wtg no, wtg name, wec, wea, asset, asset id, asset name, station id, anlage,
      éolienne, aerogenerador, aerogerador, turbina, türbin, wtid, turbine num, wind number, 风机编号, 机组编号, 风机号, 风机名称, 风机]
    weak: [name, 名称, machine, plant, system, serial no, serial number, seriennummer, unit, unit id, device, device id, system name]
  power:
    names: [power, active power, power active, real power, act power, act pwr, pwr, power output, output power,
      electrical power, electric power, grd prod pwr, wtc act power, wtur w, patv, leistung, wirkleistung,
      puissance, puissance active, potencia, potencia activa, potência ativa, potenza, potenza attiva, vermogen,
      actief vermogen, effekt, aktiv effekt, moc, moc czynna, güç, aktif güç, мощность, активная мощность, 功率,
      有功功率, 有功, 出力]
    also: [grid production power, grid power, grid active power, net power, total active power, generator power, generator active power,
      gen power, generated power, wind power, power production, 发电功率, 发电机有功功率, 电网有功功率]
    weak: [p, y, output, production]
    # These count only among other words, or where nothing else does.
    short: [pwr at, mit p, wgen w, grid side power, 网侧有功功率, 变频器电网侧有功功率, power generated, pow, pw, pwr act, act pow, active pow, active pwr, ap, kw, mw, pac, p act, p out, pot, pot ativa, pot activa, tot w, w]
  energy:
    names: [energy, active energy, energy export, energy production, energy produced, energy output, energy yield, yield,
      generation, energie, ertrag, energía, energia, üretim, 发电量, 电量, 有功电量]
    short: [kwh, mwh, prod, export]
  power_setpoint:
    names: [power setpoint, power set point, active power setpoint, active power set point, power limit, active power limit,
      power reference, power ref, active power reference, setpoint power, setpoint, leistungssollwert, sollleistung, 功率设定,
      有功设定, 有功功率设定, 功率给定, 限功率值]
  state:
    names: [state, status, operating state, operation state, operating status, operation status, operating mode, operation mode,
      operational state, run state, status code, state code, tur st, betriebszustand, zustand, état, estado, stato, 状态, 运行状态,
      机组状态, 状态码]
  wind_speed:
    names: [wind speed, wind spd, wind velocity, wspd, wspeed, ws, v wind, amb wind speed, wtc ac wind sp,
      wmet hor wd spd, horizontal wind speed, windgeschwindigkeit, windgeschw, vitesse vent, vitesse du vent,
      vitesse de vent, velocidad viento, velocidad del viento, velocidad de viento, velocidade vento,
      velocidade do vento, velocità vento, velocità del vento, windsnelheid, vindhastighed, vindhastighet,
      prędkość wiatru, rüzgar hızı, скорость ветра, 风速, 風速]
    also: [spd, ambient wind speed]
    weak: [v, wind, speed, velocity, vitesse, velocidad, vent, viento]
    short: [wind sp, wind vel, wnd spd, wnd speed, wd spd, wind hız, speed wind, vel wind, w speed, vel viento, vel vento, vel vent, wind v]
  wind_speed_std:
    names: []
  wind_direction:
    names: [wind direction, wind dir, wd, wa, absolute wind direction, wind direction absolute, amb wind dir abs, wtc actual wind direction,
      ambient wind dir absolute,
      wmet hor wd dir, windrichtung, direction vent, direction du vent, dirección viento, dirección del viento,
      direção vento, direção do vento, direzione vento, direzione del vento, windrichting, vindretning,
      vindriktning, kierunek wiatru, rüzgar yönü, направление ветра, 风向, 绝对风向, 風向]
    also: [dir, wdir]
    short: [wd dir, wnd dir, wind d]
    weak: [d, direction]
  air_density:
    names: [air density, density, rho, ρ, dens, wmet air den, luftdichte, densité, densité air, densité de l'air,
      masse volumique, densidad, densidad del aire, densidade do ar, densità aria, luchtdichtheid, hava yoğunluğu,
      плотность воздуха, 空气密度]
  turbulence_intensity:
    names: [turbulence intensity, turbulence, ti, turb int, turbulenz, turbulenzintensität,
      intensité de turbulence, intensidad de turbulencia, turbulencia, 湍流强度]
    weak: [i]
  wind_shear:
    names: [wind shear, shear, shear exponent, wind shear exponent, windscherung, cisaillement, cizalladura, 风切变]
    weak: [alpha, s_b]
  yaw_error:
    names: [yaw error, yaw err, yaw misalignment, yaw deviation, relative wind direction, wind direction relative,
      amb wind dir relative, wmet hor wd dir rel, gierfehler, schräganströmung, erreur de lacet,
      error de orientación, 偏航误差, 对风角度, 对风误差]
    short: [yaw vane, vane, offset wind direction, wind direction offset, yaw offset, 偏航对风]
    also: [va, vane position, vane angle, wind vane position]
  nacelle_position:
    names: [nacelle position, nacelle direction, nacelle angle, nacelle orientation, nacelle heading, nac direction, nacelle dir,
      nac pos, yaw position, ya, ndir, wnac dir, wtc nacel pos, wtc yaw pos, gondelposition, position nacelle,
      posición góndola, posição da nacele, 机舱位置, 机舱方向]
    short: [nac dir, nacel position, go pos, yaw pos, wyaw posi]
    also: [yaw angle, yaw, azimuth, azimut, 偏航角度]
  temperature:
    names: [ambient temperature, ambient temp, amb temp, temperature ambient, outdoor temperature, outdoor temp,
      outside temperature, outside temp, external temperature, air temperature, air temp, ot, etmp, wtc ambie tmp,
      wmet env tmp, außentemperatur, umgebungstemperatur, lufttemperatur, température extérieure,
      température ambiante, temperatura ambiente, temperatura exterior, temperatura esterna, buitentemperatuur,
      ortam sıcaklığı, температура воздуха, 环境温度, 室外温度, 舱外温度, 气温]
    short: [environment tmp, atmospheric temperature, t aussen, t outside, temp nacelle outside, env temp, env tmp, environment temperature, environment temp, ext temp, temp ext, temp amb, temp outside, temperature outside]
    weak: [temperature, temp, t, außen, temperatur, temperatura, sıcaklık, температура, 温度]
    never: [nacelle temp, nac temp, hub temp, turbine temp, temperature nacelle, temp nacelle, temperature hub,
      gondel temp, temperatur gondel, temperatura góndola, 机舱温度, 轮毂温度]
  pressure:
    names: [air pressure, ambient pressure, atmospheric pressure, barometric pressure, surface pressure, surf pres,
      baro, wmet env pres, luftdruck, pression atmosphérique, presión atmosférica, luchtdruk, 气压, 大气压力]
    weak: [pressure, pres, press, bp, sp, ps, druck, pression, presión, pressão, pressione, давление]
    never: [hub pres]
  humidity:
    names: [humidity, relative humidity, rel humidity, rel hum, relh, rh, air humidity, luftfeuchte, luftfeuchtigkeit,
      relative feuchte, humidité, humidité relative, humedad, humedad relativa, umidade, umidità, 湿度, 相对湿度]
    never: [nacelle humidity, hub humidity]
  pitch:
    names: [pitch, pitch angle, blade angle, blade pitch, blade pitch angle, pitch position, ba, blds pitch angle,
      wrot bl pth ang val, pitchwinkel, blattwinkel, angle de pale, angle de calage, ángulo de pala,
      ángulo de paso, 桨距角, 叶片角度]
    short: [blades angle, pitch ang, pitch pos, blade pitch pos, blade 1 actual angle, 叶片1角度]
    # Of three blades, the first stands for all.
    also: [blade 1 actual value, blade angle pitch position a, blade angle a, pitch angle a, pitch a, pitch 1, pitch angle 1, pab1,
      blade 1 angle, blade angle 1, blade 1 pitch, blade 1 pitch angle, blade a pitch angle, wtc pitc pos a, 桨距角1]
  rotor_speed:
    names: [rotor speed, rotor rpm, rtr rpm, rs, wrot rot spd, wtc main s rpm, rotordrehzahl, vitesse rotor,
      vitesse du rotor, velocidad rotor, velocidad del rotor, 风轮转速, 叶轮转速]
    short: [rot speed, rot spd, wrot spd, rotor rot, rotation speed, rotation, drehzahl, 主轴转速, 轮毂转速]
    weak: [rotor]
